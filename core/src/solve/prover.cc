#include "solve/prover.h"

#include <cmath>

#include "solve/checker.h"

namespace clqr::core {
namespace {

// A proof must hold by this much of the sizes of its terms.
constexpr double kProofMargin = 1e-11;

// What counts as rounding in ρ, relative to its terms.
constexpr double kGradientRounding = 1e-9;

struct Interval {
  double lo, hi;
};

// Where input j can be at a step, given its box and how fast it can move from the previous input.
Interval reachable(const Task& task, int step, int j) {
  const SignalBounds& c = task.bounds;
  Interval box{c.input_lo(j), c.input_hi(j)};
  if (step < c.course_steps()) {
    const int position = step * task.f.stride + task.f.regulator.first_input + j;
    box = {c.course->lo[position], c.course->hi[position]};
  }
  const Interval rate =
      c.course != nullptr ? Interval{c.course->rate_lo(j), c.course->rate_hi(j)} : Interval{c.rate_lo(j), c.rate_hi(j)};
  if (rate.lo == -kInfinity && rate.hi == kInfinity) return box;
  const double previous = task.x0[task.f.n - task.f.m + j];
  return {std::max(box.lo, previous + (step + 1) * rate.lo), std::min(box.hi, previous + (step + 1) * rate.hi)};
}

}  // namespace

void Prover::Gap::add(double term) {
  value += term;
  size += std::abs(term);
}

bool Prover::begin(const Task& task) {
  tried_at_ = 0;
  if (task.bounds.course != nullptr) return false;  // What is coming may bring the plant back.
  for (const UnstableModes::Real& mode : task.f.unstable.real) {
    double growth = 0;
    for (int i = 0; i < task.f.n; ++i) growth += mode.left(i) * task.x0[i];
    const double sign = growth > 0 ? 1 : -1;
    double pull = 0;
    for (int j = 0; j < task.f.m; ++j) {
      const double effect = sign * mode.pull(j);
      if (effect != 0) pull -= effect * (effect > 0 ? task.bounds.input_lo(j) : task.bounds.input_hi(j));
    }
    if ((mode.pole - 1) * sign * growth > pull * (1 + kGradientRounding)) {
      runaway_ = sign * mode.direction;
      return true;
    }
  }
  return false;
}

bool Prover::suspects(const Task& task, const Multipliers& mu) {
  return is_worth_a_try(task, task.checker.effort()) && proves(task, mu);
}

bool Prover::is_worth_a_try(const Task& task, double effort) {
  // Multipliers grow without bound on an infeasible problem. A proof costs about as much as an iteration, so it is
  // tried once they cost this many times the LQ plan, and again each time that they have doubled.
  constexpr double kSuspicious = 200;
  constexpr double kRetry = 4;
  if (!(effort > kSuspicious * task.size() && effort > kRetry * tried_at_)) return false;
  tried_at_ = effort;
  return true;
}

// Keeps the direction's multipliers on hard limits, without those that are rounding.
bool Prover::select(const Task& task, const Multipliers& direction) {
  const Factorization& f = task.f;
  if (mu_.bytes() == 0) mu_ = Multipliers(f.stride);
  mu_.reset(std::max(direction.steps(), task.bounds.course_steps()));
  const auto size_at = [&](int step, int entry) {
    const double value = step < direction.steps() ? direction[step * f.stride + entry] : 0;
    const bool counts =
        task.bounds.softness[entry] == 0 && std::isfinite(task.bounds.bound_at(step * f.stride + entry, entry, value));
    return counts ? std::abs(value) * f.scale(entry) : 0;
  };
  double largest = 0;
  for (int step = 0; step < mu_.steps(); ++step) {
    for (const int entry : f.regulator.limited) largest = std::max(largest, size_at(step, entry));
  }
  if (!std::isnormal(largest)) return false;
  for (int step = 0; step < mu_.steps(); ++step) {
    for (const int entry : f.regulator.limited) {
      const int position = step * f.stride + entry;
      // Of the largest multiplier.
      constexpr double kLeastShare = 1e-12;
      if (size_at(step, entry) > kLeastShare * largest) mu_[position] = direction[position] / largest;
    }
  }
  return true;
}

// The largest product that goes into each input's ρ, against which its rounding is judged. It is capped by what the
// largest multiplier could cause, as products along a long path overstate a rotation.
void Prover::find_terms(const Task& task) {
  const Factorization& f = task.f;
  terms_.setZero(f.m);
  if (task.bounds.course == nullptr && task.bounds.input_lo.allFinite() && task.bounds.input_hi.allFinite()) return;
  constexpr double kShortOfOverflow = 1e100;
  constexpr double kLargestTerm = 10;  // In balanced units, as the multipliers are scaled to 1.
  double* sizes = rows_.data();
  double* earlier = sizes + f.stride;
  std::fill_n(earlier, f.stride, 0);
  for (int step = mu_.steps() - 1; step >= 0; --step) {
    for (int a = 0; a < f.width; ++a) sizes[a] = std::max(std::abs(mu_[step * f.stride + a]), a < f.n ? earlier[a] : 0);
    for (int k = 0; k < f.n + f.m; ++k) {
      const double* column = f.open.column(k);
      double largest = 0;
      for (int a = 0; a < f.width; ++a) largest = std::max(largest, std::abs(column[a]) * sizes[a]);
      if (k < f.n) earlier[k] = std::min(largest, kShortOfOverflow);
      if (k >= f.n) terms_(k - f.n) = std::min(std::max(terms_(k - f.n), largest), kLargestTerm / f.units(k));
    }
  }
}

// The costates run backward, but their part on k unstable modes would grow that way. It is split off here, to be run
// forward. Multipliers on single inputs are left out, as the box serves those limits at least as well.
void Prover::sweep_stable_part(const Task& task, Index k, Gap& gap) {
  const Factorization& f = task.f;
  double* joined = rows_.data();
  double* both = joined + f.stride;
  Eigen::Map<Vector> q(both, f.n);
  q.setZero();
  for (int step = mu_.steps() - 1; step >= 0; --step) {
    for (int entry = 0; entry < f.stride; ++entry) {
      const int position = step * f.stride + entry;
      const double value = mu_[position];
      const bool boxed = f.regulator.is_input(entry);
      joined[entry] = (boxed ? 0 : value) + (entry < f.n ? q(entry) : 0);
      if (value != 0 && !boxed) gap.add(-value * task.bounds.bound_at(position, entry, value));
      if (position < task.bounds.varying) gap.add(joined[entry] * task.bounds.course->push[position]);
    }
    kernels->multiply_transposed(f.open.panel(), joined, both);
    double* kept = costates_.data() + step * f.stride;
    std::copy_n(both + f.n, f.m, kept);
    for (Index mode = 0; mode < k; ++mode) {
      kept[f.m + mode] = f.unstable.right.col(mode).dot(q);
      q -= kept[f.m + mode] * f.unstable.left.col(mode);
    }
  }
  for (int i = 0; i < f.n; ++i) gap.add(q(i) * task.x0[i]);
}

bool Prover::add_inputs(const Task& task, int step, const double* rho, Gap& gap) const {
  for (int j = 0; j < task.f.m; ++j) {
    const Interval box = reachable(task, step, j);
    const double best = rho[j] > 0 ? box.lo : box.hi;
    if (std::isfinite(best)) {
      gap.add(rho[j] * best);
    } else if (!(std::abs(rho[j]) <= kGradientRounding * terms_(j))) {
      return false;
    }
  }
  return true;
}

// Sums on after the multipliers' last step, until a bound on the rest decides.
bool Prover::add_tail(const Task& task, Gap& gap) {
  constexpr int kMostSteps = 1 << 20;
  constexpr double kOverhead = 100;  // Of a step, in multiplications.
  const UnstableModes& modes = task.f.unstable;
  for (int step = mu_.steps(); step < mu_.steps() + kMostSteps; ++step) {
    next_.noalias() = modes.norm.lazyProduct(eta_);
    const double size = std::sqrt(next_.dot(eta_)) * modes.rate / (1 - modes.rate);
    double rest = 0;
    for (int j = 0; j < task.f.m; ++j) {
      const SignalBounds& c = task.bounds;
      const Interval box = reachable(task, step, j);
      const double drift = 1 / (1 - modes.rate);
      const double extent = std::max(std::min(-c.input_lo(j), std::abs(box.lo) - drift * c.rate_lo(j)),
                                     std::min(c.input_hi(j), std::abs(box.hi) + drift * c.rate_hi(j)));
      const double pull = modes.reach(j) * size;
      if (std::isfinite(extent) || pull > kGradientRounding * terms_(j)) rest += pull * extent;
    }
    if (gap.value - rest > kProofMargin * gap.size) return true;
    if (!(gap.value + rest > kProofMargin * gap.size) || rest < kProofMargin * gap.size) return false;
    next_.noalias() = modes.shrink.lazyProduct(eta_);
    eta_.swap(next_);
    rho_.noalias() = modes.pull.lazyProduct(eta_);
    terms_ = terms_.cwiseMax(rho_.cwiseAbs());
    if (!add_inputs(task, step, rho_.data(), gap) || !task.meter.spend(kOverhead + modes.norm.size())) return false;
  }
  return false;
}

bool Prover::proves(const Task& task, const Multipliers& direction) {
  if (!select(task, direction)) return false;
  grow(costates_, static_cast<std::size_t>(mu_.size()));
  grow(rows_, 2 * static_cast<std::size_t>(task.f.stride));
  return holds(task, /*for_ever=*/false) || (task.f.unstable.count() > 0 && holds(task, /*for_ever=*/true));
}

// Whether the selected multipliers are a proof, with costates that end with them or go on along the unstable modes.
bool Prover::holds(const Task& task, bool for_ever) {
  const Factorization& f = task.f;
  const UnstableModes& modes = f.unstable;
  find_terms(task);
  Gap gap;
  if (for_ever) {  // The closed-loop costate p_0 is close to the q_0 that is wanted.
    f.sweep_back(mu_.steps(), mu_.data(), costates_.data());
    runaway_.noalias() = modes.right.transpose().lazyProduct(Eigen::Map<const Vector>(costates_.data(), f.n));
    eta_ = runaway_;
    for (int i = 0; i < f.n; ++i) gap.add(modes.left.row(i).dot(eta_) * task.x0[i]);
  } else {
    runaway_.setZero(modes.count());
  }
  sweep_stable_part(task, for_ever ? modes.count() : 0, gap);
  for (int step = 0; step < mu_.steps(); ++step) {
    double* rho = costates_.data() + step * f.stride;
    if (for_ever) {
      next_ = eta_ - Eigen::Map<const Vector>(rho + f.m, modes.count());
      eta_.noalias() = modes.shrink.lazyProduct(next_);
      rho_.noalias() = modes.pull.lazyProduct(eta_);
      terms_ = terms_.cwiseMax(rho_.cwiseAbs());
      Eigen::Map<Vector>(rho, f.m) += rho_;
      for (int i = 0; i < f.n && step < task.bounds.course_steps(); ++i) {
        gap.add(modes.left.row(i).dot(eta_) * task.bounds.course->push[step * f.stride + i]);
      }
    }
    if (!add_inputs(task, step, rho, gap)) return false;
  }
  return for_ever ? add_tail(task, gap) : gap.value > kProofMargin * gap.size;
}

}  // namespace clqr::core
