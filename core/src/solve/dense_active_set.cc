#include "solve/dense_active_set.h"

#include <cmath>

#include "design/block_model.h"
#include "solve/prover.h"
#include "solve/settling.h"

namespace clqr::core {
namespace {

// A broken limit brings in the same limit at this many later steps, as holding it tends to break those.
constexpr int kLookahead = 3;

// A pivot costs candidates × pivots, so beyond this many candidates the methods that are linear in the
// horizon are faster. The tableau and its history take the second number of bytes for each pair of candidates.
constexpr double kMostCandidates = 320;
constexpr double kBytesPerPair = 128;

// The least diagonal that counts, relative to a limit's squared row scaling: the square of a double's rounding.
constexpr double kLeastDiagonal = 1e-30;

// From this many active limits on, a look ahead costs little beside the work so far.
constexpr int kActiveToLook = 32;

// That look goes so many steps at most, and may overstate the steps and the limits by the second factor.
constexpr int kFarthestLook = 512;
constexpr double kOverguess = 1.5;

// A cold tableau takes about the cube of its active limits. The long methods are faster once that passes the work of
// this many Riccati recursions. At 8 the pendulum is slower, and at 1,000 the robot arm.
constexpr double kRecursionsPerSolve = 20;

// One check admits as many candidates as are active, and this many more. More save checks, but slow every pivot.
constexpr int kNewCandidates = 48;

// A method that does well needs about one iteration for each active limit. With twice that it is wandering.
bool is_wandering(const Tableau& tableau, int iterations) {
  constexpr int kGrace = 64;
  return iterations > 2 * tableau.active() + kGrace;
}

// Each pivot lengthens the history that later ones must read, so it is rebuilt once half of it is dead weight.
bool has_long_history(const Tableau& tableau) {
  constexpr int kGrace = 32;
  return tableau.pivots() > 2 * tableau.active() + kGrace;
}

// Only a cycle makes each candidate enter and leave three times.
int most_pivots_of(const Tableau& tableau) {
  constexpr int kPerCandidate = 6;
  constexpr int kGrace = 20;
  return tableau.pivots() + kPerCandidate * tableau.size() + kGrace;
}

}  // namespace

DenseActiveSet::DenseActiveSet(const Factorization& f, std::size_t max_bytes)
    : max_candidates_(
          static_cast<int>(std::min(kMostCandidates, std::sqrt(static_cast<double>(max_bytes) / kBytesPerPair)))),
      max_steps_(f.max_hessian_steps()),
      change_(f.stride) {}

std::size_t DenseActiveSet::bytes() const {
  return tableau_.bytes() + change_.bytes() +
         bytes_of(values_, trial_, residual_, scratch_, lo_, hi_, weight_, sign_, positions_, missing_);
}

Status DenseActiveSet::solve(const Task& task, Multipliers& mu) {
  constexpr int kRounds = 100;
  constexpr int kStalls = 3;
  if (task.window != nullptr && task.window->steps() > max_steps_) return failure(task, {.beyond = true});
  const int before = task.meter.iterations();
  if (mu.steps() == 0) {
    forget();
    bounds_revision_ = task.bounds.revision;
  } else if (!resume(task, mu, /*may_keep=*/true)) {
    return failure(task, {.beyond = true});
  }
  int next_look = mu.steps() > 0 || task.window != nullptr ? max_candidates_ + 1 : kActiveToLook;
  for (int round = 0, stalls = 0; round < kRounds; ++round) {
    if (tableau_.size() > 0) {
      const Outcome outcome = solve_candidates(task, mu);
      if (outcome == Outcome::kRay && task.prover.proves(task, change_)) return Status::kInfeasible;
      if (outcome != Outcome::kSolved) break;
    }
    Verdict verdict = task.checker.check(task, mu);
    if (verdict.passes(task.tolerance.aim)) return Status::kOptimal;
    if (task.prover.suspects(task, mu)) return Status::kInfeasible;
    if (tableau_.active() > max_active() || is_wandering(tableau_, task.meter.iterations() - before)) {
      return failure(task, {.beyond = true});
    }
    if (tableau_.active() >= next_look) {
      if (will_outgrow(task, mu)) return failure(task, {.beyond = true});
      next_look = tableau_.active() * 3 / 2;
    }
    const int admitted = admit_broken(task, mu);
    crowded_ = crowded_ || admitted > 2 * kPad;
    if (admitted > 0) continue;
    if (admitted < 0 || verdict.beyond || task.meter.ending()) return failure(task, {.beyond = true});

    // The tableau knew every limit that failed, so rounding is to blame.
    verdict = polish(task, mu, verdict);
    if (verdict.passes(task.tolerance.accept)) return Status::kOptimal;
    if (task.prover.proves(task, mu)) return Status::kInfeasible;
    if (++stalls == kStalls || !resume(task, mu, /*may_keep=*/false)) break;
    task.checker.check(task, mu);
    if (admit_broken(task, mu) < 0) break;
  }
  return failure(task, {});
}

// Whether the plan that was last checked is going to meet more limits than a tableau can take, or take quickly.
bool DenseActiveSet::will_outgrow(const Task& task, const Multipliers& mu) {
  const int known = std::max(mu.steps(), task.bounds.course_steps());
  const double* end = task.checker.state_after(known);
  const Settling rest = settle(task.f, task.bounds, end, kFarthestLook, task.meter, scratch_);
  const double steps = known + rest.steps;
  const double limits = tableau_.active() + rest.limits;
  const std::shared_ptr<const BlockModel> blocks = task.f.blocks();
  return steps > kOverguess * max_steps_ || limits > kOverguess * max_active() ||
         limits * limits * limits > kRecursionsPerSolve * steps * blocks->work / blocks->steps;
}

void DenseActiveSet::forget() {
  std::fill_n(weight_.begin(), tableau_.size(), 0);
  std::fill_n(sign_.begin(), tableau_.size(), 0);
  tableau_.clear();
}

void DenseActiveSet::unbind() {
  forget();
  tableau_.unbind();
}

void DenseActiveSet::reserve(const Task& task, int candidates, int steps) {
  tableau_.reserve(task, candidates, steps);
  if (std::ssize(values_) >= padded(candidates)) return;
  const std::size_t size = padded(candidates * 3 / 2);
  for (Buffer* buffer : {&values_, &trial_, &residual_, &lo_, &hi_, &weight_, &sign_}) buffer->resize(size);
}

int DenseActiveSet::add_candidate(const Task& task, int position) {
  const int step = task.f.step_of(position);
  const int j = tableau_.add(step, position - step * task.f.stride, position);
  set_limits(task, j);
  return j;
}

void DenseActiveSet::set_limits(const Task& task, int j) {
  const int entry = tableau_[j].entry;
  const double lo = task.bounds.lo_at(tableau_[j].position, entry);
  const double hi = task.bounds.hi_at(tableau_[j].position, entry);
  const double slack = task.tolerance.aim / 2 / task.bounds.per_room[entry];
  lo_[j] = lo - slack;
  hi_[j] = hi + slack;
}

// Makes an active candidate inactive, and moves the others so that its multiplier is zero.
void DenseActiveSet::release(const Task& task, int j) {
  const int entry = tableau_[j].entry;
  const Tableau::Column column = tableau_.column(j, task.bounds);
  const double step = values_[j] / column.diagonal;
  if (step != 0) kernels->advance(view(), values_.data(), column.values, step, values_.data());
  tableau_.pivot(j, column.diagonal);
  values_[j] = task.bounds.bound_at(tableau_[j].position, entry, sign_[j]) - step;
  weight_[j] = task.f.per_scale(entry);
  sign_[j] = 0;
}

// Returns the scan of what is left.
Scan DenseActiveSet::drop_wrong_signs(const Task& task) {
  for (Scan result = scan();; result = scan()) {
    int worst = -1;
    double least = 0;
    for (int j = 0; j < tableau_.size() && result.flipped; ++j) {
      const double value = sign_[j] * values_[j];
      if (value < 0 && value * task.f.scale(tableau_[j].entry) < least) {
        least = value * task.f.scale(tableau_[j].entry);
        worst = j;
      }
    }
    if (worst < 0 || !task.meter.iterate(tableau_.work_of_pivot())) return result;
    release(task, worst);
  }
}

DenseActiveSet::Outcome DenseActiveSet::solve_candidates(const Task& task, Multipliers& mu) {
  int j = drop_wrong_signs(task).worst;
  Outcome outcome = task.meter.ending() ? Outcome::kStopped : Outcome::kSolved;
  const int most_pivots = most_pivots_of(tableau_);
  while (j >= 0 && outcome == Outcome::kSolved) {
    outcome = tableau_.pivots() < std::min(most_pivots, 3 * max_candidates_) ? enter(task, j) : Outcome::kStopped;
  }
  write(task, values_.data(), mu);
  return outcome;
}

// Raises the multiplier of the violated candidate j until its limit holds, releasing each active limit whose multiplier
// reaches zero on the way. The dual cost rises throughout. Sets j to the next candidate to enter, or to -1.
DenseActiveSet::Outcome DenseActiveSet::enter(const Task& task, int& j) {
  const int entry = tableau_[j].entry;
  const double sign = task.bounds.side_at(tableau_[j].position, entry, values_[j]);
  double excess = values_[j] - task.bounds.bound_at(tableau_[j].position, entry, sign);
  double multiplier = 0;
  weight_[j] = 0;
  while (task.meter.iterate(tableau_.work_of_pivot())) {
    const Tableau::Column column = tableau_.column(j, task.bounds);
    const double scale = task.f.scale(entry);
    const double least = Tableau::kLeastPivot * std::max(column.unpivoted, kLeastDiagonal * scale * scale);
    const double step = excess / std::max(column.diagonal, least);
    const Scan result = kernels->advance(view(), values_.data(), column.values, step, trial_.data());

    if (!result.flipped && column.diagonal > least) {
      tableau_.pivot(j, column.diagonal);
      values_.swap(trial_);
      values_[j] = multiplier + step;
      sign_[j] = sign;
      j = result.worst;
      return Outcome::kSolved;
    }
    if (!result.flipped) {  // Nothing can move the limit's signal, and nothing stops its multiplier.
      if (multiplier == 0 && std::abs(excess) * task.bounds.per_room[entry] < task.tolerance.accept / 2) {
        j = scan().worst;
        return Outcome::kSolved;
      }
      for (int i = 0; i < tableau_.size(); ++i) trial_[i] = -sign * column.values[i];
      write(task, trial_.data(), change_);
      change_.extend(task.f.step_of(tableau_[j].position) + 1);
      change_[tableau_[j].position] = sign;
      return Outcome::kRay;
    }

    int blocker = -1;
    double fraction = kInfinity;
    for (int i = 0; i < tableau_.size(); ++i) {
      if (sign_[i] * trial_[i] < 0 && values_[i] / (values_[i] - trial_[i]) < fraction) {
        fraction = values_[i] / (values_[i] - trial_[i]);
        blocker = i;
      }
    }
    if (blocker < 0) break;  // Not a number.
    const double part = std::clamp(fraction, 0.0, 1.0) * step;
    kernels->advance(view(), values_.data(), column.values, part, values_.data());
    multiplier += part;
    excess -= part * column.diagonal;
    values_[blocker] = 0;
    release(task, blocker);
  }
  return Outcome::kStopped;
}

// Writes the active candidates' values as multipliers.
void DenseActiveSet::write(const Task& task, const double* values, Multipliers& mu) const {
  const int size = tableau_.size();
  mu.reset(tableau_.steps());
  double* out = mu.data();
  int last = -1;
  for (int j = 0; j < size; ++j) {
    if (!tableau_[j].active) continue;
    out[tableau_[j].position] = values[j];
    last = std::max(last, tableau_[j].position);
  }
  mu.shorten(last < 0 ? 0 : task.f.step_of(last) + 1);
}

// Returns the number of new candidates, or -1 if there is no room for any.
int DenseActiveSet::admit_broken(const Task& task, const Multipliers& mu) {
  const Factorization& f = task.f;
  if (task.checker.broken().empty()) return 0;
  if (f.step_of(task.checker.broken().back()) >= max_steps_) return -1;
  if (tableau_.size() + kPad > max_candidates_ || has_long_history(tableau_)) {
    if (!resume(task, mu, /*may_keep=*/false)) return -1;
    task.checker.check(task, mu);
    if (task.checker.broken().empty()) return 0;
  }
  const std::span<const int> broken = task.checker.broken();
  const int known = tableau_.size();
  const int most = std::min(max_candidates_, known + kNewCandidates + tableau_.active());
  const int steps = std::min({f.step_of(broken.back()) + kLookahead + 1, max_steps_, task.max_horizon});
  reserve(task, std::min(most, known + static_cast<int>(broken.size()) * (kLookahead + 1)), steps);
  task.checker.extend(task, steps);
  const int end = steps * f.stride;
  bool left_out = false;
  for (const int position : broken) {
    left_out = position >= end || tableau_.size() == most;
    if (left_out) break;
    if (const int j = tableau_.find(position); j >= 0 && j < known) continue;
    for (int at = position; at <= position + kLookahead * f.stride && at < end && tableau_.size() < most;
         at += f.stride) {
      if (tableau_.find(at) >= 0) continue;
      const int j = add_candidate(task, at);
      values_[j] = task.checker.signals()[at];
      weight_[j] = f.per_scale(tableau_[j].entry);
    }
  }
  tableau_.include_added();
  return tableau_.size() == known && left_out ? -1 : tableau_.size() - known;
}

// Iterative refinement on the active limits, for as long as it helps.
Verdict DenseActiveSet::polish(const Task& task, Multipliers& mu, Verdict verdict) {
  constexpr int kPasses = 6;
  for (int pass = 0; pass < kPasses && tableau_.active() > 0; ++pass) {
    std::fill_n(residual_.begin(), padded(tableau_.size()), 0);
    std::fill_n(trial_.begin(), padded(tableau_.size()), 0);
    for (int j = 0; j < tableau_.size(); ++j) {
      if (!tableau_[j].active) continue;
      const int entry = tableau_[j].entry;
      residual_[j] = task.checker.signals()[tableau_[j].position] -
                     task.bounds.bound_at(tableau_[j].position, entry, sign_[j]) -
                     task.bounds.softness[entry] * mu[tableau_[j].position];
    }
    tableau_.respond(residual_.data(), trial_.data());
    write(task, trial_.data(), change_);
    const double before = verdict.error;
    verdict = task.checker.correct(task, mu, change_);
    if (verdict.passes(task.tolerance.aim) || !(verdict.error < before / 2)) break;
  }
  return verdict;
}

}  // namespace clqr::core
