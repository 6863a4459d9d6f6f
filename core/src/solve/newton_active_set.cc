#include "solve/newton_active_set.h"

#include <bit>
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
// run is most likely creeping to its place, and that counts as a quarter. A conflict counts as one more.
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

// A plan is taken to have left its limits for good after so many steps without one. The final check looks further.
constexpr int kStepsInside = 32;

// The size of a multiplier that only marks its limit as active.
constexpr double kMark = 1e-30;

// Noise moves the end of a plan by a few steps, and covering those later takes a second solve.
int with_spare(int steps) {
  constexpr int kSpareShare = 50;
  return steps + steps / kSpareShare;
}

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
  cover(task, mu, with_spare(mu.steps()));
  Revision revision;
  unsigned conflicts = 0;
  for (int iteration = 0, stalls = 0; iteration < kMostIterations; ++iteration) {
    pose(task);
    const bool is_factored = iteration > 0 && revision.changes == 0;
    if (!task.meter.iterate(0) || !(is_factored || riccati_.factor(task, rows_, weight_.data()))) break;
    find_step(task);
    // Later plans may be far off, so they at most double the steps.
    const bool may_grow = !is_factored && !(revision.only_drops && revision.steps + kStepsInside < rows_.steps);
    if (const int lacking = may_grow ? steps_lacking(task, iteration == 0 ? task.max_horizon : rows_.steps) : 0) {
      cover(task, mu, with_spare(rows_.steps + lacking));
      pose(task);
      find_step(task);
    }

    revision = revise(task, /*careful=*/progress.setbacks > 0);
    // A proof costs half an iteration, and most conflicts are only those of a wrong guess.
    if (revision.conflict && std::has_single_bit(++conflicts)) {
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
    if (needed > rows_.steps) progress.fewest_changes = Progress().fewest_changes;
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
  grow(listed_, rows_.count);
  for (int row = known; row < rows_.count; ++row) {
    next_[row] = multiplier_[row];
    side_[row] = next_[row] > 0 ? 1 : next_[row] < 0 ? -1 : 0;
  }
}

NewtonView NewtonActiveSet::view() {
  return {.lo = rows_.lo.data(),
          .hi = rows_.hi.data(),
          .softness = rows_.softness.data(),
          .per_room = rows_.per_room.data(),
          .signal = signal_.data(),
          .multiplier = multiplier_.data(),
          .side = side_.data(),
          .weight = weight_.data(),
          .pull = pull_.data(),
          .least = least_.data(),
          .most = most_.data(),
          .step = step_.data(),
          .next = next_.data(),
          .broken = broken_.data(),
          .count = rows_.count};
}

void NewtonActiveSet::pose(const Task& task) { newton_kernels->pose(view(), kProximal, kClipped * task.tolerance.aim); }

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
  return settle(task.f, task.bounds, state_.data(), most_steps, task.meter, scratch_, kStepsInside).steps;
}

bool NewtonActiveSet::is_on_states(const Task& task, int row) const {
  return !task.f.direct[task.f.regulator.limited[row % rows_.per_step]];
}

// A run on a state's limit that is too long has wrong multipliers only at its very end. Neighbouring steps act almost
// alike, so the run is cut back to where the multipliers have made up for those.
void NewtonActiveSet::cut_back_runs(const Task& task, std::span<const int> wrong) {
  const auto is_on = [&](int row, double side) { return row >= 0 && row < rows_.count && side_[row] == side; };
  for (const int end : wrong) {
    const double side = side_[end];
    if (!(side * next_[end] < 0) || !is_on_states(task, end)) continue;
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

// A plan that is held where it should not be breaks hard limits on states in passing, and holding those too wrecks it.
// So such a run waits, unless it adjoins an active one.
void NewtonActiveSet::put_off_new_runs(const Task& task) {
  const int next = rows_.per_step;
  const auto is_active = [&](int row) { return row >= 0 && row < rows_.count && side_[row] != 0; };
  const auto is_new = [&](int row) { return row >= 0 && row < rows_.count && broken_[row] != 0 && side_[row] == 0; };
  for (const int first :
       std::span(listed_.data(), kernels->find_nonzero(broken_.data(), rows_.count, listed_.data()))) {
    if (!is_new(first) || is_new(first - next) || !is_hard_on_states(task, first)) continue;
    int end = first;
    while (is_new(end)) end += next;
    if (is_active(first - next) || is_active(end)) continue;
    for (int row = first; row < end; row += next) broken_[row] = 0;
  }
}

// Limits on inputs alone seem to contradict each other whenever one of them clips another. On their own they can only
// rule out a plan if the plant runs away.
bool NewtonActiveSet::has_conflict(const Task& task) const {
  for (int number = 0; number < rows_.per_step; ++number) {
    if (!is_hard_on_states(task, number) && task.f.unstable.count() == 0) continue;
    for (int row = number; row < rows_.count; row += rows_.per_step) {
      if (side_[row] != 0 && side_[row] * pull_[row] * kProximal * rows_.per_room[row] > kConflict) return true;
    }
  }
  return false;
}

NewtonActiveSet::Revision NewtonActiveSet::revise(const Task& task, bool careful) {
  const int drops = newton_kernels->complete(view(), kEntering * task.tolerance.aim, listed_.data());
  Revision revision{.conflict = has_conflict(task), .only_drops = careful && drops > 0};
  cut_back_runs(task, std::span(listed_.data(), drops));
  if (drops > 0 && !careful) put_off_new_runs(task);
  const NewtonChanges changes = newton_kernels->revise(view(), /*takes_in=*/!revision.only_drops);
  revision.changes = changes.count;
  revision.steps = changes.last_active / rows_.per_step + 1;
  return revision;
}

void NewtonActiveSet::note(const Revision& revision, Progress& progress) {
  const double fewest = progress.fewest_changes;
  if (revision.changes >= kGain * fewest) {
    progress.setbacks += revision.changes <= kCreeping ? 0.25 : revision.changes < kRout * fewest + kFewChanges ? 1 : 2;
  } else if (revision.only_drops) {
    progress.setbacks += kDropping;
  }
  if (revision.conflict) ++progress.setbacks;
  if (revision.changes >= fewest) return;
  horizon_ = revision.only_drops ? revision.steps : std::max(horizon_, revision.steps);
  if (!revision.only_drops) progress.fewest_changes = revision.changes;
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
