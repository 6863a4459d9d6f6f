#include "solve/dense_active_set.h"

#include <cmath>

#include "solve/prover.h"

namespace clqr::core {
namespace {

// A limit counts as dependent on the active ones if so little of its diagonal entry is left.
constexpr double kDependent = 1e-13;

// A broken limit brings in the same limit at this many later steps, as holding it tends to break those.
constexpr int kLookahead = 3;

double work_of_pivot(const Tableau& tableau) { return 300.0 + tableau.size() * tableau.pivots(); }

}  // namespace

DenseActiveSet::DenseActiveSet(const Factorization& f, std::size_t max_bytes)
    : max_candidates_(static_cast<int>(std::min(320.0, std::sqrt(static_cast<double>(max_bytes) / 128)))),
      max_steps_(f.max_hessian_steps()),
      change_(f.stride) {}

std::size_t DenseActiveSet::bytes() const {
  return tableau_.bytes() + change_.bytes() + bytes_of(values_, trial_, push_, lo_, hi_, weight_, sign_, positions_);
}

Status DenseActiveSet::solve(const Task& task, Multipliers& mu) {
  constexpr int kRounds = 100;
  constexpr int kStalls = 3;
  const int before = task.meter.iterations();
  if (mu.steps() == 0) {
    forget();
  } else if (!resume(task, mu, /*may_keep=*/true)) {
    return failure(task, {.beyond = true});
  }
  for (int round = 0, stalls = 0; round < kRounds; ++round) {
    if (tableau_.size() > 0) {
      const Outcome outcome = solve_candidates(task, mu);
      if (outcome == Outcome::kRay && task.prover.proves(task, change_)) return Status::kInfeasible;
      if (outcome != Outcome::kSolved) break;
    }
    Verdict verdict = task.checker.check(task, mu);
    if (verdict.passes(task.tolerance.aim)) return Status::kOptimal;
    if (task.prover.suspects(task, mu)) return Status::kInfeasible;
    if (tableau_.active() > 2 * max_candidates_ / 3 || task.meter.iterations() - before > 2 * tableau_.active() + 64) {
      return failure(task, {.beyond = true});
    }
    const int admitted = admit_broken(task, mu);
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

void DenseActiveSet::forget() {
  std::fill_n(weight_.begin(), tableau_.size(), 0);
  std::fill_n(sign_.begin(), tableau_.size(), 0);
  tableau_.clear();
}

void DenseActiveSet::reserve(const Task& task, int candidates, int steps) {
  tableau_.reserve(task.f, candidates, steps);
  if (std::ssize(values_) >= padded(candidates)) return;
  const std::size_t size = padded(candidates * 3 / 2);
  for (Buffer* buffer : {&values_, &trial_, &push_, &lo_, &hi_, &weight_, &sign_}) buffer->resize(size);
}

// Takes the value from the checker's signals. Also serves to bring a known candidate up to date.
void DenseActiveSet::add_candidate(const Task& task, int step, int entry) {
  int j = tableau_.find(step, entry);
  if (j < 0) j = tableau_.add(step, entry);
  const Corridor& corridor = task.corridor;
  const double slack = task.tolerance.aim / 2 * std::min(-corridor.lo[entry], corridor.hi[entry]);
  values_[j] = task.checker.signals()[step * task.f.stride + entry];
  lo_[j] = corridor.lo[entry] - slack;
  hi_[j] = corridor.hi[entry] + slack;
  weight_[j] = task.f.per_scale(entry);
  sign_[j] = 0;
}

// A shift by one step changes the active set only at the ends of its runs, so the last tableau is often a few pivots
// away from the one that is wanted.
bool DenseActiveSet::worth_keeping(const Task& task, int count) const {
  if (count < 12 || tableau_.active() == 0) return false;
  int common = 0;
  for (int i = 0; i < count; ++i) {
    const int j = tableau_.find(task.f.step_of(positions_[i]), task.f.entry_of(positions_[i]));
    common += j >= 0 && tableau_[j].active ? 1 : 0;
  }
  const int changes = count + tableau_.active() - 2 * common;
  return 3 * changes < count && tableau_.pivots() + changes < 2 * count &&
         tableau_.size() + changes < std::min(2 * count + 16, max_candidates_);
}

// Makes the limits that have multipliers the active ones, and solves for them.
bool DenseActiveSet::resume(const Task& task, const Multipliers& mu, bool may_keep) {
  const Factorization& f = task.f;
  if (mu.steps() > max_steps_) return false;
  grow(positions_, static_cast<std::size_t>(mu.size()));
  const int count = kernels->find_nonzero(mu.data(), mu.size(), positions_.data());
  if (count > 2 * max_candidates_ / 3) return false;
  reserve(task, 0, mu.steps());
  if (!may_keep || !worth_keeping(task, count)) forget();
  reserve(task, tableau_.size() + count, mu.steps());

  int steps = mu.steps();
  for (int j = 0; j < tableau_.size(); ++j) steps = std::max(steps, tableau_[j].step + 1);
  task.checker.roll_freely(task, steps);
  for (int j = 0; j < tableau_.size(); ++j) add_candidate(task, tableau_[j].step, tableau_[j].entry);
  for (int i = 0; i < count; ++i) {
    const int step = f.step_of(positions_[i]);
    const int entry = f.entry_of(positions_[i]);
    if (tableau_.find(step, entry) < 0) add_candidate(task, step, entry);
    sign_[tableau_.find(step, entry)] = std::copysign(1.0, mu[positions_[i]]);
  }
  tableau_.include_added();

  for (int j = 0; j < tableau_.size() && tableau_.active() > 0; ++j) {
    if (tableau_[j].active && sign_[j] == 0) tableau_.pivot(j, tableau_.column(j, task.corridor).diagonal);
  }
  std::fill_n(push_.begin(), padded(tableau_.size()), 0);
  for (int j = 0; j < tableau_.size(); ++j) {
    if (sign_[j] == 0) continue;
    if (!tableau_[j].active) {
      const Tableau::Column column = tableau_.column(j, task.corridor);
      if (!task.meter.spend(work_of_pivot(tableau_))) return false;
      if (!(column.diagonal > 100 * kDependent * column.unpivoted)) {
        sign_[j] = 0;
        continue;
      }
      tableau_.pivot(j, column.diagonal);
    }
    push_[j] = values_[j] - task.corridor.bound(tableau_[j].entry, sign_[j]);
    values_[j] = weight_[j] = 0;
  }
  tableau_.respond(push_.data(), values_.data());
  drop_wrong_signs(task);
  return !task.meter.ending();
}

// Makes an active candidate inactive, and moves the others so that its multiplier is zero.
void DenseActiveSet::release(const Task& task, int j) {
  const int entry = tableau_[j].entry;
  const Tableau::Column column = tableau_.column(j, task.corridor);
  const double step = values_[j] / column.diagonal;
  if (step != 0) kernels->advance(view(), values_.data(), column.values, step, values_.data());
  tableau_.pivot(j, column.diagonal);
  values_[j] = task.corridor.bound(entry, sign_[j]) - step;
  weight_[j] = task.f.per_scale(entry);
  sign_[j] = 0;
}

void DenseActiveSet::drop_wrong_signs(const Task& task) {
  while (tableau_.active() > 0) {
    int worst = -1;
    double least = 0;
    for (int j = 0; j < tableau_.size(); ++j) {
      const double value = sign_[j] * values_[j] * task.f.scale(tableau_[j].entry);
      if (value < least) {
        least = value;
        worst = j;
      }
    }
    if (worst < 0 || !task.meter.iterate(work_of_pivot(tableau_))) return;
    release(task, worst);
  }
}

DenseActiveSet::Outcome DenseActiveSet::solve_candidates(const Task& task, Multipliers& mu) {
  Outcome outcome = Outcome::kSolved;
  const int most_pivots = tableau_.pivots() + 6 * tableau_.size() + 20;
  int j = kernels->advance(view(), values_.data(), values_.data(), 0, trial_.data()).worst;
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
  const double sign = values_[j] > 0 ? 1 : -1;
  double excess = values_[j] - task.corridor.bound(entry, sign);
  double multiplier = 0;
  weight_[j] = 0;
  while (task.meter.iterate(work_of_pivot(tableau_))) {
    const Tableau::Column column = tableau_.column(j, task.corridor);
    const double scale = task.f.scale(entry);
    const double least = kDependent * std::max(column.unpivoted, 1e-30 * scale * scale);
    const double step = excess / std::max(column.diagonal, least);
    const Scan scan = kernels->advance(view(), values_.data(), column.values, step, trial_.data());

    if (!scan.flipped && column.diagonal > least) {
      tableau_.pivot(j, column.diagonal);
      values_.swap(trial_);
      values_[j] = multiplier + step;
      sign_[j] = sign;
      j = scan.worst;
      return Outcome::kSolved;
    }
    if (!scan.flipped) {  // Nothing can move the limit's signal, and nothing stops its multiplier.
      if (multiplier == 0 && std::abs(excess) * task.corridor.per_room[entry] < task.tolerance.accept / 2) {
        j = kernels->advance(view(), values_.data(), values_.data(), 0, trial_.data()).worst;
        return Outcome::kSolved;
      }
      for (int i = 0; i < tableau_.size(); ++i) trial_[i] = -sign * column.values[i];
      write(task, trial_.data(), change_);
      change_.extend(tableau_[j].step + 1);
      change_[position(task, j)] = sign;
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
  int steps = 0;
  for (int j = 0; j < tableau_.size(); ++j) steps = std::max(steps, tableau_[j].active ? tableau_[j].step + 1 : 0);
  mu.reset(steps);
  for (int j = 0; j < tableau_.size(); ++j) {
    if (tableau_[j].active) mu[position(task, j)] = values[j];
  }
}

// Returns the number of new candidates, or -1 if there is no room for any.
int DenseActiveSet::admit_broken(const Task& task, const Multipliers& mu) {
  const Factorization& f = task.f;
  if (task.checker.broken().empty()) return 0;
  if (f.step_of(task.checker.broken().back()) >= max_steps_) return -1;
  if (tableau_.size() + kPad > max_candidates_ || tableau_.pivots() > 2 * tableau_.active() + 32) {
    if (!resume(task, mu, /*may_keep=*/false)) return -1;
    task.checker.check(task, mu);
    if (task.checker.broken().empty()) return 0;
  }
  const std::span<const int> broken = task.checker.broken();
  const int known = tableau_.size();
  const int most = std::min(max_candidates_, known + 48 + tableau_.active());
  const int steps = std::min({f.step_of(broken.back()) + kLookahead + 1, max_steps_, task.max_horizon});
  reserve(task, most, steps);
  task.checker.extend(task, steps);
  bool left_out = false;
  for (const int position : broken) {
    const int step = f.step_of(position);
    const int entry = f.entry_of(position);
    left_out = step >= steps || tableau_.size() == most;
    if (left_out) break;
    if (const int j = tableau_.find(step, entry); j >= 0 && j < known) continue;
    for (int i = step; i <= step + kLookahead && i < steps && tableau_.size() < most; ++i) {
      if (tableau_.find(i, entry) < 0) add_candidate(task, i, entry);
    }
  }
  tableau_.include_added();
  return tableau_.size() == known && left_out ? -1 : tableau_.size() - known;
}

// Iterative refinement on the active limits, for as long as it helps.
Verdict DenseActiveSet::polish(const Task& task, Multipliers& mu, Verdict verdict) {
  constexpr int kPasses = 6;
  for (int pass = 0; pass < kPasses && tableau_.active() > 0; ++pass) {
    std::fill_n(push_.begin(), padded(tableau_.size()), 0);
    std::fill_n(trial_.begin(), padded(tableau_.size()), 0);
    for (int j = 0; j < tableau_.size(); ++j) {
      if (!tableau_[j].active) continue;
      const int entry = tableau_[j].entry;
      push_[j] = task.checker.signals()[position(task, j)] - task.corridor.bound(entry, sign_[j]) -
                 task.corridor.softness[entry] * mu[position(task, j)];
    }
    tableau_.respond(push_.data(), trial_.data());
    write(task, trial_.data(), change_);
    const double before = verdict.error;
    verdict = task.checker.correct(task, mu, change_);
    if (verdict.passes(task.tolerance.aim) || !(verdict.error < before / 2)) break;
  }
  return verdict;
}

}  // namespace clqr::core
