#include "solve/sweeping_active_set.h"

#include <cmath>

#include "solve/prover.h"

namespace clqr::core {
namespace {

// Relative to a limit's squared row scaling: the variance below which it depends on earlier limits, and the softness
// that it then gets. The softness turns a contradiction into a long step along the ray that proves it.
constexpr double kLeastVariance = 1e-23;
constexpr double kConflictSoftness = 1e-13;

// The least variance, likewise, with which a broken limit is taken in on the way. Holding a limit on a state that the
// inputs hardly move takes violent inputs, which break further limits.
constexpr double kFree = 1e-12;
constexpr double kEasy = 1e-2;

// A bold sweep takes in broken limits over twice the steps checked, and this many more.
constexpr int kSpareSteps = 64;

// It stops that many steps, and an eighth of its way, after the last limit that it took in. It also stops taking them
// once a limit is broken by the second number times the worst so far.
constexpr int kQuietSteps = 16;
constexpr double kRunaway = 10;

// The dual cost has fallen, and not just been rounded, if it drops by this share.
constexpr double kSetback = 1e-6;

double excess_of(const SignalBounds& bounds, int position, int entry, double signal) {
  return std::max(signal - bounds.hi_at(position, entry), bounds.lo_at(position, entry) - signal);
}

struct Worst {
  int position = -1;
  double excess = 0;  // In the row scaling.
};

// Among the limits that the last check found broken and that have no multiplier.
Worst worst_broken(const Task& task, const Multipliers& mu) {
  Worst worst;
  for (const int position : task.checker.broken()) {
    if (position < mu.size() && mu[position] != 0) continue;
    const int entry = task.f.entry_of(position);
    const double excess =
        excess_of(task.bounds, position, entry, task.checker.signals()[position]) * task.f.per_scale(entry);
    if (excess > worst.excess) worst = {position, excess};
  }
  return worst;
}

}  // namespace

Status SweepingActiveSet::solve(const Task& task, Multipliers& mu, Pace pace, int sweeps) {
  constexpr int kStalls = 3;
  constexpr double kRunaway = 1e20;  // A plan that costs so much more than the LQ law has no digits left.
  horizon_ = 0;
  Verdict verdict = task.checker.check(task, mu);
  bool stationary = mu.steps() == 0;  // The active limits hold, and their multipliers have the right signs.
  int stalls = 0;
  double best_cost = 0;
  while (!verdict.passes(task.tolerance.aim)) {
    if (task.prover.suspects(task, mu)) return Status::kInfeasible;
    const bool runs_away = stationary && task.checker.effort() > kRunaway * task.size();
    if (task.checker.broken().empty() || stalls == kStalls || runs_away) {
      if (verdict.passes(task.tolerance.accept)) break;
      return task.prover.proves(task, mu) ? Status::kInfeasible : failure(task, verdict);
    }
    if (sweeps-- == 0) return verdict.passes(task.tolerance.accept) ? Status::kOptimal : Status::kIterationLimit;

    const int worst = stationary && pace != Pace::kHold ? worst_broken(task, mu).position : -1;
    const int take_until =
        worst >= 0 && pace == Pace::kBold ? std::min(2 * task.checker.steps() + kSpareSteps, task.max_horizon) : 0;
    if (!sweep(task, mu, take_until, pace == Pace::kCareful ? worst : -1)) return failure(task, verdict);
    if (taken_ == 0 && worst >= 0 && pace == Pace::kBold && !sweep(task, mu, 0, worst)) return failure(task, verdict);
    if (conflict_ && task.prover.proves(task, change_)) return Status::kInfeasible;

    const bool refining = stationary && taken_ == 0;
    stationary = !drop_wrong_signs(mu, pace);
    if (!stationary) {
      mu.trim();
      verdict = task.checker.check(task, mu);
      continue;
    }
    const double before = verdict.error;
    verdict = task.checker.correct(task, mu, change_);
    stalls = refining && !(verdict.error < before / 2) ? stalls + 1 : 0;
    if (mu.steps() > 2 * horizon_) ++sweeps;
    horizon_ = std::max(horizon_, mu.steps());

    // The dual cost rises while the method makes progress.
    double cost = task.checker.effort();
    for (const Held& held : held_) {
      cost += task.bounds.softness[task.f.entry_of(held.position)] * mu[held.position] * mu[held.position];
    }
    if (pace == Pace::kBold && cost < best_cost * (1 - kSetback)) sweeps = 0;
    best_cost = std::max(best_cost, cost);
  }
  return Status::kOptimal;
}

// Solves for the change of the multipliers. It takes in the limit at the forced position, and the broken limits at
// steps before take_until.
bool SweepingActiveSet::sweep(const Task& task, const Multipliers& mu, int take_until, int forced) {
  const Factorization& f = task.f;
  if (!task.meter.iterate(0)) return false;
  // Holding limits one after another is a saturated LQ law, which can run away where the optimum does not.
  const double ceiling = take_until > 0
                             ? kRunaway * std::max(worst_broken(task, mu).excess,
                                                   std::sqrt(task.checker.effort() / std::max(mu.steps(), 1)))
                             : 0;
  const int known = std::max(mu.steps(), forced < 0 ? 0 : f.step_of(forced) + 1);
  int quiet_from = take_until > 0 ? task.checker.steps() : 0;
  sweep_.start();
  held_.clear();
  taken_ = 0;
  conflict_ = false;
  for (int step = 0; step < std::max(known, std::min(take_until, quiet_from)); ++step) {
    task.checker.extend(task, step + 1);
    sweep_.advance(f);
    const std::size_t before = held_.size();
    for (const int entry : f.regulator.limited) {
      const int position = step * f.stride + entry;
      if (step < mu.steps() && mu[position] != 0) {
        hold(task, step, entry, std::copysign(1.0, mu[position]), mu[position]);
      } else if (position == forced) {
        hold(task, step, entry, task.bounds.side_at(position, entry, task.checker.signals()[position]), 0);
      }
    }
    const int taken = taken_;
    if (step < take_until && !take_broken(task, mu, step, ceiling)) take_until = 0;
    if (taken_ > taken) quiet_from = std::max(quiet_from, step + kQuietSteps + step / 8);
    if (!task.meter.spend(RiccatiSweep::work(f, static_cast<int>(held_.size() - before)))) return false;
  }
  sweep_.finish(task);
  sweep_.back_substitute(f, change_);
  return true;
}

void SweepingActiveSet::hold(const Task& task, int step, int entry, double sign, double multiplier) {
  const Factorization& f = task.f;
  const int position = step * f.stride + entry;
  double softness = task.bounds.softness[entry];
  const double residual =
      task.checker.signals()[position] - task.bounds.bound_at(position, entry, sign) - softness * multiplier;
  const double square = f.scale(entry) * f.scale(entry);
  if (softness == 0 && sweep_.variance(f, entry) < kLeastVariance * square) {
    const double left = std::abs(residual + sweep_.change(entry)) * task.bounds.per_room[entry];
    if (left < task.tolerance.accept / 2) return;
    softness = kConflictSoftness * square;
    conflict_ = true;
  }
  sweep_.measure(f, entry, residual, softness);
  held_.push_back({position, sign});
  taken_ += multiplier == 0 ? 1 : 0;
}

// Holds this step's broken limits, those on inputs first. False if one is broken by more than the ceiling.
bool SweepingActiveSet::take_broken(const Task& task, const Multipliers& mu, int step, double ceiling) {
  const Factorization& f = task.f;
  const double* signal = task.checker.signals() + step * f.stride;
  const std::size_t first_taken = held_.size();
  for (std::size_t pass = 0; pass < f.regulator.limited.size(); ++pass) {
    Worst worst;
    std::pair best_rank(false, 0.0);
    for (const int entry : f.regulator.limited) {
      const int position = step * f.stride + entry;
      const double excess = excess_of(task.bounds, position, entry, signal[entry] + sweep_.change(entry));
      if (excess * task.bounds.per_room[entry] <= task.tolerance.aim / 2) continue;
      const auto same = [position](const Held& held) { return held.position == position; };
      if (step < mu.steps() && mu[position] != 0) continue;
      if (std::any_of(held_.begin() + first_taken, held_.end(), same)) continue;
      const double variance = sweep_.variance(f, entry) + task.bounds.softness[entry];
      const bool direct = f.direct[entry];
      if (variance <= (direct ? kFree : kEasy) * f.scale(entry) * f.scale(entry)) continue;
      const std::pair rank(direct, excess * excess / variance);
      if (rank <= best_rank) continue;
      worst = {position, excess * f.per_scale(entry)};
      best_rank = rank;
    }
    if (worst.position < 0) break;
    if (worst.excess > ceiling) return false;
    const int entry = f.entry_of(worst.position);
    hold(task, step, entry, task.bounds.side_at(worst.position, entry, signal[entry] + sweep_.change(entry)), 0);
  }
  return true;
}

// If the change would give some multiplier the wrong sign, applies it as far as the pace allows and returns true.
bool SweepingActiveSet::drop_wrong_signs(Multipliers& mu, Pace pace) {
  double fraction = kInfinity;
  int blocker = -1;
  for (const auto [position, sign] : held_) {
    const double now = position < mu.size() ? mu[position] : 0;
    if (sign * (now + change_[position]) < 0 && -now / change_[position] < fraction) {
      fraction = -now / change_[position];
      blocker = position;
    }
  }
  if (blocker < 0) return false;
  mu.add(change_, pace == Pace::kCareful ? fraction : 1);
  mu[blocker] = 0;
  for (const auto [position, sign] : held_) {
    if (sign * mu[position] < 0) mu[position] = 0;
  }
  return true;
}

}  // namespace clqr::core
