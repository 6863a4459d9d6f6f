// The part of DenseActiveSet that carries its tableau from one sample to the next.

#include <cmath>

#include "solve/dense_active_set.h"

namespace clqr::core {
namespace {

// A pivot that restores the last active set must be this many times the least, or its limit is left to enter again.
constexpr double kSafePivotFactor = 100;

// Tidying the tableau pays only from this many active limits, and guessing their neighbours from this many.
constexpr int kActiveToTidy = 40;
constexpr int kActiveToGuess = 16;

}  // namespace

// A shift by one step changes the active set only at the ends of its runs, so the last tableau is often a few pivots
// away from the one that is wanted.
bool DenseActiveSet::worth_keeping(int wanted, int missing) const {
  const int changes = 2 * missing + tableau_.active() - wanted;
  // A pivot on a full tableau costs about two and a half times the mean one of a fresh build.
  constexpr double kDearerPivot = 2.5;
  constexpr int kGrace = 24;  // Small tableaus are cheap, however untidy.
  const bool is_cheaper = kDearerPivot * changes < wanted + 2;
  const bool history_stays_short = tableau_.pivots() + changes < wanted + wanted / 2 + kGrace;
  const bool tableau_stays_small = tableau_.size() + changes < std::min(2 * wanted + kGrace, max_candidates_);
  return is_cheaper && history_stays_short && tableau_stays_small;
}

// A cold solve leaves candidates behind that came to nothing, and each slows every later pivot.
void DenseActiveSet::remove_idle(const Task& task) {
  constexpr int kNear = 6;
  const int stride = task.f.stride;
  const auto active_at = [&](int position) {
    const int j = position >= 0 && position < tableau_.steps() * stride ? tableau_.find(position) : -1;
    return j >= 0 && tableau_[j].active;
  };
  for (int j = tableau_.size() - 1; j >= 0; --j) {
    bool idle = tableau_[j].since < 0;
    for (int i = -2; i <= kNear && idle; ++i) idle = !active_at(tableau_[j].position + i * stride);
    if (!idle) continue;
    tableau_.remove(j);
    const int last = tableau_.size();
    lo_[j] = lo_[last];
    hi_[j] = hi_[last];
    weight_[last] = sign_[last] = 0;
  }
}

// Long runs of an active limit make a tableau worth keeping for many samples, through which the runs move to earlier
// steps. Candidates are cheapest to add now.
void DenseActiveSet::add_neighbours(const Task& task, std::span<const int> wanted) {
  constexpr int kLongRun = 8;
  constexpr int kBefore = 6;
  const int stride = task.f.stride;
  const auto starts_run = [&](int position) { return position >= stride && tableau_.find(position - stride) < 0; };
  const auto runs = std::ranges::count_if(wanted, starts_run);
  if (runs == 0 || kLongRun * (runs + 1) > std::ssize(wanted)) return;
  const int most = std::min(max_candidates_, tableau_.size() + kBefore * static_cast<int>(runs));
  reserve(task, most, tableau_.steps());
  for (const int position : wanted) {
    for (int at = position; at > position - kBefore * stride && starts_run(at) && tableau_.size() < most;) {
      add_candidate(task, at -= stride);
    }
  }
}

// Makes the limits that have multipliers the active ones, and solves for them.
bool DenseActiveSet::resume(const Task& task, const Multipliers& mu, bool may_keep) {
  if (mu.steps() > max_steps_) return false;
  grow(positions_, static_cast<std::size_t>(mu.size()));
  const std::span<const int> wanted(positions_.data(), kernels->find_nonzero(mu.data(), mu.size(), positions_.data()));
  if (std::ssize(wanted) > max_active()) return false;
  reserve(task, 0, std::max(mu.steps(), 1));
  if (may_keep && crowded_ && tableau_.active() >= kActiveToTidy) remove_idle(task);
  crowded_ = false;
  grow(missing_, wanted.size());
  std::fill_n(sign_.begin(), tableau_.size(), 0);
  std::size_t count = 0;
  for (const int position : wanted) {
    const int j = tableau_.find(position);
    if (j >= 0 && tableau_[j].active) {
      sign_[j] = std::copysign(1.0, mu[position]);
    } else {
      missing_[count++] = position;
    }
  }
  std::span<const int> missing(missing_.data(), count);
  if (!may_keep || !worth_keeping(static_cast<int>(wanted.size()), static_cast<int>(count))) {
    forget();
    missing = wanted;
  }
  if (bounds_revision_ != task.bounds.revision) {
    for (int j = 0; j < tableau_.size(); ++j) set_limits(task, j);
  }
  bounds_revision_ = task.bounds.revision;

  const int staying = static_cast<int>(wanted.size() - missing.size());
  for (int j = tableau_.size() - 1; tableau_.active() > staying; --j) {
    if (tableau_[j].active && sign_[j] == 0) tableau_.deactivate(j, task.bounds);
  }
  if (!missing.empty() && !activate(task, mu, missing)) return false;

  task.checker.roll_freely(task, tableau_.steps());
  const double* signals = task.checker.signals();
  const int size = tableau_.size();
  for (int j = size; j < padded(size); ++j) residual_[j] = 0;
  for (int j = 0; j < size; ++j) {
    const Tableau::Candidate& candidate = tableau_[j];
    const double signal = signals[candidate.position];
    residual_[j] = candidate.active ? signal - task.bounds.bound_at(candidate.position, candidate.entry, sign_[j]) : 0;
    values_[j] = candidate.active ? 0 : signal;
    weight_[j] = candidate.active ? 0 : task.f.per_scale(candidate.entry);
  }
  tableau_.respond(residual_.data(), values_.data());
  return true;
}

// Makes the limits active on their multipliers' sides, but for those that depend on others.
bool DenseActiveSet::activate(const Task& task, const Multipliers& mu, std::span<const int> positions) {
  reserve(task, tableau_.size() + static_cast<int>(positions.size()), mu.steps());
  for (const int position : positions) {
    if (tableau_.find(position) < 0) add_candidate(task, position);
  }
  if (tableau_.pivots() == 0 && positions.size() >= kActiveToGuess) add_neighbours(task, positions);
  tableau_.include_added();
  for (const int position : positions) {
    if (!task.meter.spend(tableau_.work_of_pivot())) return false;
    const int j = tableau_.find(position);
    const Tableau::Column column = tableau_.column(j, task.bounds);
    if (!(column.diagonal > kSafePivotFactor * Tableau::kLeastPivot * column.unpivoted)) continue;
    tableau_.pivot(j, column.diagonal);
    sign_[j] = std::copysign(1.0, mu[position]);
  }
  return true;
}

}  // namespace clqr::core
