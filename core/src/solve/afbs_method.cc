#include "solve/afbs_method.h"

#include <cmath>

#include "solve/prover.h"

namespace clqr::core {

Status AfbsMethod::solve(const Task& task, Multipliers& mu) {
  start(task, {}, mu);
  while (!ending_ && task.meter.iterate(0)) iteration_.iterate();
  mu.assign(ending_ == Status::kOptimal ? mu_ : by_position(iteration_.mu()));
  return ending_ ? *ending_ : *task.meter.ending();
}

void AfbsMethod::start(const Task& task, const AfbsOptions& options, const Multipliers& mu, double lipschitz) {
  task_ = &task;
  options_ = options;
  ending_.reset();
  iteration_.start(*this, options, by_row(mu.data(), mu.steps()), lipschitz);
}

DualProblem::Row AfbsMethod::row(Index index) const {
  constexpr double kLeastWeight = 1e-100;  // wⁱ must not underflow.
  const auto [step, number] = std::div(index, std::ssize(f_.regulator.limited));
  const int entry = f_.regulator.limited[number];
  const SignalBounds& bounds = task_->bounds;
  const double weight = options_.w < 1 ? std::max(std::pow(options_.w, step), kLeastWeight) : 1;
  const int position = static_cast<int>(step) * f_.stride + entry;
  return {.lo = bounds.lo_at(position, entry),
          .hi = bounds.hi_at(position, entry),
          .softness = bounds.softness[entry],
          .weight = options_.row_scaling ? weight * task_->f.per_scale(entry) : weight};
}

// Steps 3 and 4. The checker sweeps back, rolls the plan out, and follows the LQ law into the set S. It would stop
// early on a plan that breaks limits, as an iterate's does, were it not told to accept any error.
std::optional<std::span<const double>> AfbsMethod::values(std::span<const double> mu) {
  Task lenient = *task_;
  lenient.tolerance.accept = kInfinity;
  Checker& checker = task_->checker;
  const Verdict verdict = checker.check(lenient, by_position(mu));
  if (!verdict.settled || verdict.beyond) {
    ending_ = failure(*task_, verdict);
    return std::nullopt;
  }
  if (task_->prover.suspects(*task_, mu_)) ending_ = Status::kInfeasible;
  const int needed = checker.broken().empty() ? 0 : f_.step_of(checker.broken().back()) + 1;
  return by_row(checker.signals(), std::max(mu_.steps(), needed));
}

// μ'Wμ = Σ |z_i|², which takes the backward sweep alone. A window's terminal cost only lowers W, so there this is a
// bound, which is all that the step size needs.
double AfbsMethod::curvature(std::span<const double> mu) {
  by_position(mu);
  grow(costates_, static_cast<std::size_t>(mu_.size()));
  task_->f.sweep_back(mu_.steps(), mu_.data(), costates_.data());
  task_->meter.spend(static_cast<double>(mu_.size()) * (f_.n + f_.m));
  return Eigen::Map<const Matrix>(costates_.data(), f_.stride, mu_.steps()).middleRows(f_.n, f_.m).squaredNorm();
}

// Step 8. One Riccati sweep solves the KKT system, and the final check judges the result.
bool AfbsMethod::finish(std::span<double> mu) {
  by_position(mu);
  mu_.trim();
  const Status status = kkt_.solve(*task_, mu_, SweepingActiveSet::Pace::kHold, 1);
  if (status == Status::kOptimal || status == Status::kInfeasible) ending_ = status;
  if (status != Status::kOptimal) return false;
  std::ranges::fill(mu, 0);
  std::ranges::copy(by_row(mu_.data(), mu_.steps()), mu.begin());
  return true;
}

const Multipliers& AfbsMethod::by_position(std::span<const double> mu) {
  const std::vector<int>& limited = f_.regulator.limited;
  mu_.reset(mu.empty() ? 0 : static_cast<int>(mu.size() / limited.size()));
  const double* next = mu.data();
  for (int first = 0; first < mu_.size(); first += f_.stride) {
    for (const int entry : limited) mu_[first + entry] = *next++;
  }
  return mu_;
}

std::span<const double> AfbsMethod::by_row(const double* sequence, int steps) {
  grow(rows_, steps * f_.regulator.limited.size());
  double* next = rows_.data();
  for (int step = 0; step < steps; ++step) {
    for (const int entry : f_.regulator.limited) *next++ = sequence[step * f_.stride + entry];
  }
  return {rows_.data(), next};
}

}  // namespace clqr::core
