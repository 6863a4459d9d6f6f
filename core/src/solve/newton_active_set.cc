#include "solve/newton_active_set.h"

#include <cmath>
#include <utility>

#include "solve/prover.h"
#include "solve/settling.h"

namespace clqr::core {
namespace {

// An active limit is held with this softness, in the row scaling, and the next step corrects what that leaves. At
// 1e-11, rounding decides the signs of the small multipliers along a hard limit on a slow output. A larger one takes
// more corrections.
constexpr double kProximal = 1e-9;

// Active limits contradict each other if that softness leaves one broken by this share of its room.
constexpr double kConflict = 1e-4;

// A limit enters if it is broken by the first share of the error that is aimed at. A clipped input is left at the
// second.
constexpr double kEntering = 0.4;
constexpr double kClipped = 0.6;

// An iteration gains ground if it changes less than this share of the fewest limits so far. One that changes the second
// number times as many, and the third more, counts as two setbacks. Up to the last number of changes, the end of some
// run is most likely creeping to its place, and that counts as a quarter.
constexpr double kGain = 0.8;
constexpr double kRout = 3;
constexpr double kFewChanges = 20;
constexpr int kCreeping = 4;

// An iteration that only drops limits says nothing about the ground gained, and counts as this much of a setback.
constexpr double kDropping = 0.125;

// A correction on the right active set leaves far less than this share of the error. So many may fail to.
constexpr double kCorrected = 0.1;
constexpr int kStalls = 2;

constexpr int kMostIterations = 40;

// The size of a multiplier that only marks its limit as active.
constexpr double kMark = 1e-30;

}  // namespace

Status NewtonActiveSet::solve(const Task& task, Multipliers& mu, int patience, Progress& progress) {
  horizon_ = mu.steps();
  if (!riccati_.takes(task)) return Status::kNumericalError;
  const Status status = iterate(task, mu, patience, progress);
  if (status == task.meter.ending()) {
    for (int row = 0; row < rows_.count; ++row) next_[row] = side_[row] * std::max(kMark, side_[row] * next_[row]);
    rows_.write(task, next_, mu);
  }
  return status;
}

// The multipliers change only once a step leaves the active set as it is.
Status NewtonActiveSet::iterate(const Task& task, Multipliers& mu, int patience, Progress& progress) {
  Verdict verdict = task.checker.check(task, mu);
  if (verdict.passes(task.tolerance.aim)) return Status::kOptimal;
  rows_.count = 0;
  cover(task, mu, mu.steps());
  Revision revision;
  for (int iteration = 0, stalls = 0; iteration < kMostIterations; ++iteration) {
    pose(task);
    const bool is_factored = iteration > 0 && revision.changes == 0;
    if (!task.meter.iterate(0) || !(is_factored || riccati_.factor(task, rows_, weight_.data()))) break;
    find_step(task);
    // Later plans may be far off, so they at most double the steps.
    if (const int lacking = steps_lacking(task, iteration == 0 ? task.max_horizon : rows_.steps); lacking > 0) {
      cover(task, mu, rows_.steps + lacking);
      pose(task);
      find_step(task);
    }

    revision = revise(task, /*careful=*/progress.setbacks > 0);
    if (revision.conflict) {
      rows_.write(task, pull_, change_);
      if (task.prover.proves(task, change_)) return Status::kInfeasible;
    }
    if (revision.changes > 0) {
      note(revision, progress);
      if (progress.setbacks >= patience) return task.meter.ending().value_or(Status::kIterationLimit);
      continue;
    }

    const double before = std::exchange(verdict, take_step(task, mu)).error;
    if (verdict.passes(task.tolerance.aim)) return Status::kOptimal;
    if (task.prover.suspects(task, mu)) return Status::kInfeasible;
    if (task.checker.broken().empty()) return failure(task, verdict);
    const int needed = task.f.step_of(task.checker.broken().back()) + 1;
    if (needed <= rows_.steps && !(verdict.error < kCorrected * before) && ++stalls == kStalls) break;
    cover(task, mu, std::max(needed, rows_.steps));
  }
  return task.meter.ending() && verdict.passes(task.tolerance.accept) ? Status::kOptimal : failure(task, {});
}

// Takes up the last check's plan, over at least as many steps as before. New rows are active if they have multipliers.
void NewtonActiveSet::cover(const Task& task, const Multipliers& mu, int steps) {
  const int known = rows_.count;
  rows_.cover(task, padded(std::max({steps, task.bounds.course_steps(), 1})));
  task.checker.extend(task, rows_.steps);
  rows_.read_signals(task, task.checker.signals(), signal_);
  rows_.read(task, mu, multiplier_);
  for (Buffer* buffer : {&side_, &weight_, &pull_, &least_, &most_, &step_, &next_, &broken_})
    grow(*buffer, rows_.count);
  for (int row = known; row < rows_.count; ++row) {
    next_[row] = multiplier_[row];
    side_[row] = next_[row] > 0 ? 1 : next_[row] < 0 ? -1 : 0;
  }
}

// The step takes each active row to its limit, and each other row's multiplier to zero.
void NewtonActiveSet::pose(const Task& task) {
  const double clipped = kClipped * task.tolerance.aim;
  for (int number = 0; number < rows_.per_step; ++number) {
    const double softness = rows_.softness[number];
    const double weight = 1 / (softness + kProximal);
    const double slack = softness > 0 ? kInfinity : clipped / rows_.per_room[number];
    for (int row = number; row < rows_.count; row += rows_.per_step) {
      const double side = side_[row];
      const double above = signal_[row] - rows_.hi[row];
      const double below = signal_[row] - rows_.lo[row];
      most_[row] = side > 0 ? kInfinity : slack - above;
      least_[row] = side < 0 ? -kInfinity : -slack - below;
      weight_[row] = side != 0 ? weight : 0;
      pull_[row] = side != 0 ? weight * ((side > 0 ? above : below) - softness * multiplier_[row]) : -multiplier_[row];
    }
  }
}

void NewtonActiveSet::find_step(const Task& task) {
  const BlockRiccati::Clip clip{least_.data(), most_.data()};
  riccati_.solve(task, rows_, pull_.data(), step_.data(), &clip);
}

// For how many steps after those that are covered the step's plan meets limits.
int NewtonActiveSet::steps_lacking(const Task& task, int most_steps) {
  if (rows_.steps == task.max_horizon) return 0;
  grow(state_, task.f.stride);
  const double* end = task.checker.state_after(rows_.steps);
  for (int i = 0; i < task.f.n; ++i) state_[i] = end[i] + riccati_.last_state()[i];
  most_steps = std::min(most_steps, task.max_horizon - rows_.steps);
  return settle(task.f, task.bounds, state_.data(), most_steps, task.meter, scratch_).steps;
}

bool NewtonActiveSet::is_hard_on_states(const Task& task, int number) const {
  return !task.f.direct[task.f.regulator.limited[number]] && rows_.softness[number] == 0;
}

// A run on a state's hard limit that is too long has a single wrong multiplier, at its end. Neighbouring steps act
// almost alike, so the run is cut back to where the multipliers have made up for that one.
void NewtonActiveSet::cut_back_runs(const Task& task) {
  const auto is_on = [&](int row, double side) { return row >= 0 && row < rows_.count && side_[row] == side; };
  for (int number = 0; number < rows_.per_step; ++number) {
    if (!is_hard_on_states(task, number)) continue;
    for (int end = number; end < rows_.count; end += rows_.per_step) {
      const double side = side_[end];
      if (!(side * next_[end] < 0)) continue;
      const int inward = is_on(end - rows_.per_step, side) ? -rows_.per_step : rows_.per_step;
      if (is_on(end - inward, side)) continue;
      double sum = side * next_[end];
      for (int row = end + inward; is_on(row, side); row += inward) {
        sum += side * next_[row];
        if (sum > 0) break;
        next_[row] = 0;
      }
    }
  }
}

// A plan that is held where it should not be breaks hard limits on states in passing, and holding those too wrecks it.
// So such a run waits, unless it adjoins an active one.
void NewtonActiveSet::put_off_new_runs(const Task& task) {
  const int next = rows_.per_step;
  const auto is_active = [&](int row) { return row >= 0 && row < rows_.count && side_[row] != 0; };
  for (int number = 0; number < rows_.per_step; ++number) {
    if (!is_hard_on_states(task, number)) continue;
    for (int first = number, end = 0; first < rows_.count; first = end + next) {
      for (end = first; end < rows_.count && broken_[end] != 0 && side_[end] == 0;) end += next;
      if (is_active(first - next) || is_active(end)) continue;
      for (int row = first; row < end; row += next) broken_[row] = 0;
    }
  }
}

NewtonActiveSet::Revision NewtonActiveSet::revise(const Task& task, bool careful) {
  const double entering = kEntering * task.tolerance.aim;
  Revision revision;
  bool drops = false;
  for (int row = 0; row < rows_.count; ++row) {
    pull_[row] += weight_[row] * step_[row];
    next_[row] = multiplier_[row] + pull_[row];
    const double signal = signal_[row] + step_[row];
    const bool above = side_[row] <= 0 && (signal - rows_.hi[row]) * rows_.per_room[row] > entering;
    const bool below = side_[row] >= 0 && (rows_.lo[row] - signal) * rows_.per_room[row] > entering;
    broken_[row] = above ? 1 : below ? -1 : 0;
    drops = drops || side_[row] * next_[row] < 0;
  }
  revision.only_drops = careful && drops;
  cut_back_runs(task);
  if (drops) put_off_new_runs(task);
  int last = 0;
  for (int row = 0; row < rows_.count; ++row) {
    const double was = side_[row];
    double side = was * next_[row] > 0 ? was : 0;
    if (broken_[row] != 0 && !revision.only_drops) side = broken_[row];
    revision.conflict = revision.conflict || was * pull_[row] * kProximal * rows_.per_room[row] > kConflict;
    revision.changes += side != was ? 1 : 0;
    last = side != 0 ? row : last;
    side_[row] = side;
  }
  revision.steps = last / rows_.per_step + 1;
  return revision;
}

void NewtonActiveSet::note(const Revision& revision, Progress& progress) {
  const double fewest = progress.fewest_changes;
  if (revision.changes >= kGain * fewest) {
    progress.setbacks += revision.changes <= kCreeping ? 0.25 : revision.changes < kRout * fewest + kFewChanges ? 1 : 2;
  } else if (revision.only_drops) {
    progress.setbacks += kDropping;
  }
  if (revision.changes >= fewest || revision.only_drops) return;
  progress.fewest_changes = revision.changes;
  horizon_ = std::max(horizon_, revision.steps);
}

// A multiplier that is dropped must come to exactly zero.
Verdict NewtonActiveSet::take_step(const Task& task, Multipliers& mu) {
  rows_.write(task, pull_, change_);
  for (int first = 0, row = 0; first < mu.size(); first += task.f.stride) {
    for (const int entry : task.f.regulator.limited) {
      if (side_[row++] == 0) change_[first + entry] = -mu[first + entry];
    }
  }
  return task.checker.correct(task, mu, change_);
}

}  // namespace clqr::core
