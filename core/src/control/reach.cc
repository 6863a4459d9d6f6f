#include "control/reach.h"

#include <cmath>

namespace clqr::core {
namespace {

// Relative to the squared row scaling. The cost carries a quantity past its earliest rest by about this share of the
// way, times the ratio of the multipliers to the signals.
constexpr double kOneWaySoftness = 1e-9;

// Over a long way, that softness makes the multipliers so large that rounding can defeat the solve. It is then raised
// by this factor, so many times at most.
constexpr double kSoftening = 30;
constexpr int kMostSoftenings = 2;

// A quantity is at rest if it rises by less than this share of its way in the last quarter of the steps.
constexpr double kLeftOfWay = 1e-7;

// This share of its steepest step is added to the way, so that more than a single path reaches the target. Each plan
// spends it at once, so a vehicle brakes with that much less than its full force. With a hundredth of it, the methods
// often stall. It grows with each attempt. A quantity that has no way to go gets nothing, and so does not creep.
constexpr double kSlack = 1e-3;
constexpr double kSlackGrowth = 4;

constexpr int kFewestSteps = 16;

// How far a signal lies from the nearest hard limit that the target does not touch, in the row scaling.
double least_room(const Task& task, const double* signal) {
  double least = kInfinity;
  for (const int entry : task.f.regulator.limited) {
    for (const double sign : {1.0, -1.0}) {
      if (task.f.direct[entry] || task.bounds.softness[entry] > 0 || task.bounds.touches(entry, sign)) continue;
      least = std::min(least, sign * (task.bounds.bound(entry, sign) - signal[entry]) * task.f.per_scale(entry));
    }
  }
  return std::max(least, 0.0);
}

}  // namespace

Reach::Reach(const Problem& problem)
    : problem_(problem),
      bounds_(*problem.factorization),
      mu_(problem.factorization->stride),
      least_(problem.one_way.size()),
      slack_(least_.size()) {}

bool Reach::find_present(const TargetLimits& limits, std::span<const double> state, const Target& target) {
  least_.setConstant(-kInfinity);
  slack_.setZero();
  for (const int k : limits.one_way()) {
    least_(k) = problem_.one_way[k].row.dot(Eigen::Map<const Vector>(state.data(), problem_.n));
  }
  return !is_allowed_for(limits, target);
}

bool Reach::is_allowed_for(const TargetLimits& limits, const Target& target) const {
  return std::ranges::all_of(
      limits.one_way(), [&](int k) { return problem_.one_way[k].row.dot(target.state) >= least_(k) - 2 * slack_(k); });
}

void Reach::soften(const Task& task, const TargetLimits& limits) {
  bounds_ = task.bounds;
  for (const int k : limits.one_way()) {
    const int entry = problem_.one_way[k].entry;
    bounds_.softness[entry] =
        kOneWaySoftness * std::pow(kSoftening, softenings_) * task.f.scale(entry) * task.f.scale(entry);
  }
}

Status Reach::estimate(const Task& task, const TargetLimits& limits, Planner& planner, Multipliers& mu) {
  soften(task, limits);
  const Status status = planner.solve_first_steps(planner.task(bounds_, task.x0, task.meter), steps_, mu);
  planner.solver().keep_binding(task, mu);
  return status;
}

Status Reach::find_earliest_rest(const Task& task, const TargetLimits& limits, const Target& target, Solver& solver,
                                 int attempt) {
  const Factorization& f = task.f;
  if (attempt == 0) softenings_ = 0;
  soften(task, limits);
  const Task soft = solver.task(f, bounds_, task.x0, task.meter);
  least_.setConstant(-kInfinity);
  steps_ = attempt > 0 ? 2 * steps_ : std::max({steps_ / 2, kFewestSteps, 2 * f.n});
  steps_ = std::max(steps_, 2 * task.bounds.course_steps());
  for (;; steps_ *= 2) {
    steps_ = std::min(steps_, task.max_horizon);
    Status status = solver.solve_first_steps(soft, steps_, mu_);
    while (status == Status::kNumericalError && softenings_ < kMostSoftenings) {
      ++softenings_;
      soften(task, limits);
      status = solver.solve_first_steps(soft, steps_, mu_);
    }
    if (status != Status::kOptimal) return status;
    // Every sample until the rest spends a slack, and together they must not use up the room to a hard limit.
    const double room_per_step = least_room(task, task.checker.signals() + (steps_ - 1) * f.stride) / steps_;
    bool at_rest = true;
    for (const int k : limits.one_way()) {
      const OneWay& quantity = problem_.one_way[k];
      const auto value_at = [&](int step) { return task.checker.signals()[step * f.stride + quantity.entry]; };
      const double end = value_at(steps_ - 1);
      const double start = quantity.row.dot(Eigen::Map<const Vector>(task.x0, problem_.n));
      const double way = std::max(end - start, 0.0);
      double steepest = std::max(value_at(0) - start, 0.0);
      for (int step = 1; step < steps_; ++step) steepest = std::max(steepest, value_at(step) - value_at(step - 1));
      const double rounding = task.tolerance.aim / task.bounds.per_room[quantity.entry];
      at_rest = at_rest && end - value_at(3 * (steps_ - 1) / 4) <= kLeftOfWay * way + rounding;
      const double slack = std::min(kSlack * steepest, room_per_step * f.scale(quantity.entry));
      slack_(k) = std::pow(kSlackGrowth, attempt) * slack + rounding;
      least_(k) = quantity.row.dot(target.state) + end + slack_(k);
      if (!std::isfinite(least_(k))) return Status::kNumericalError;
    }
    inputs_.resize(static_cast<std::size_t>(steps_) * problem_.m);
    const Eigen::Map<const Matrix> signals(task.checker.signals(), f.stride, steps_);
    Eigen::Map<Matrix>(inputs_.data(), problem_.m, steps_) =
        signals.middleRows(problem_.n, problem_.m).colwise() + target.input;
    if (at_rest) return Status::kOptimal;
    if (steps_ == task.max_horizon) return Status::kHorizonLimit;
  }
}

}  // namespace clqr::core
