#include "solve/solver.h"

namespace clqr::core {
namespace {

// The largest horizon whose workspaces fit the budget, with the slack that growing them leaves.
int affordable_horizon(const Factorization& f, const Budget& budget) {
  constexpr double kSequences = 20;
  constexpr double kBytesPerLimit = 200;
  const double signal = 8.0 * f.stride;
  const auto limits = static_cast<double>(f.regulator.limited.size());
  const double per_step = 1.5 * (kSequences * signal + limits * (2 * signal + kBytesPerLimit));
  const double positions = 1e9 / f.stride;
  const double steps =
      std::min({static_cast<double>(budget.max_bytes) / per_step, positions, 1.0 * budget.max_horizon});
  return std::max(1, static_cast<int>(steps));
}

bool decided(const Task& task, Status status) {
  return status == Status::kOptimal || status == Status::kInfeasible || task.meter.ending();
}

}  // namespace

Solver::Solver(const Factorization& f, const Budget& budget)
    : f_(f),
      max_horizon_(affordable_horizon(f, budget)),
      scratch_(f.stride),
      dense_(f, budget.max_bytes),
      sweeping_(f),
      interior_(f),
      afbs_(f, sweeping_),
      estimate_(f.stride) {}

std::size_t Solver::bytes() const {
  return checker_.bytes() + prover_.bytes() + dense_.bytes() + sweeping_.bytes() + interior_.bytes() + afbs_.bytes() +
         estimate_.bytes();
}

Task Solver::task(const Corridor& corridor, const double* x0, Meter& meter, Tolerance tolerance) {
  kernels->multiply(f_.cost.panel(), x0, scratch_.data());
  double cost = 0;
  kernels->multiply_transposed({x0, f_.n, 1, f_.stride}, scratch_.data(), &cost);
  return {f_, corridor, x0, std::max(cost / 2, 0.0), tolerance, max_horizon_, meter, checker_, prover_};
}

Status Solver::solve(const Task& task, Method method, Multipliers& mu) {
  if (prover_.begin(task)) return Status::kInfeasible;
  // With no limits the LQ law is optimal unless it overflows, and the other methods have nothing to work on.
  if (f_.regulator.limited.empty()) return dense_.solve(task, mu);
  if (method == Method::kAfbs) dense_.forget();
  const Status status = method == Method::kAfbs ? afbs_.solve(task, mu) : solve_exactly(task, mu);
  mu.trim();
  return status;
}

Status Solver::solve_window(const Task& task, int steps, Multipliers& mu) {
  if (prover_.begin(task)) return Status::kInfeasible;
  Task window = task;
  window.max_horizon = std::min(steps, task.max_horizon);
  window.tolerance = {};
  return interior_.estimate(window, mu, steps).value_or(Status::kOptimal);
}

// The choice depends on the problem alone, never on the clock, so results repeat.
Status Solver::solve_exactly(const Task& task, Multipliers& mu) {
  const Status status = dense_.solve(task, mu);
  if (decided(task, status)) [[likely]]
    return status;
  dense_.forget();
  if (status == Status::kNumericalError) mu.reset();
  return solve_by_sweeps(task, mu);
}

Status Solver::solve_by_sweeps(const Task& task, Multipliers& mu) {
  using Pace = SweepingActiveSet::Pace;
  constexpr int kFirstSweeps = 30;
  constexpr int kFinishingSweeps = 30;
  constexpr int kCarefulSweeps = 2'000;
  const int given = mu.steps();
  Status status = sweeping_.solve(task, mu, Pace::kBold, kFirstSweeps);
  if (decided(task, status) || status == Status::kHorizonLimit) return status;

  const int horizon = std::max(given, sweeping_.horizon());
  if (const auto ending = interior_.estimate(task, mu, horizon + horizon / 2 + 16)) return *ending;
  interior_.keep_binding(mu);
  estimate_.assign(mu);
  status = sweeping_.solve(task, mu, Pace::kBold, kFinishingSweeps);
  if (decided(task, status) || status == Status::kHorizonLimit) return status;

  mu.assign(estimate_);
  return sweeping_.solve(task, mu, Pace::kCareful, kCarefulSweeps);
}

}  // namespace clqr::core
