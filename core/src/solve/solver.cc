#include "solve/solver.h"

#include <utility>

namespace clqr::core {
namespace {

using Stage = Progress::Stage;

// The steps for the interior point. Too few cost a whole run, and too many only their share. The likely horizon of a
// plan of some hundred steps is often a third short, and that of a longer one is nearly right.
int with_steps_to_spare(int likely) {
  constexpr int kLeast = 16;
  constexpr int kMostForShortPlans = 64;
  return likely + likely / 6 + kLeast + std::min(likely / 3, kMostForShortPlans);
}

// The largest horizon whose workspaces fit the budget, with the slack that growing them leaves.
int affordable_horizon(const Factorization& f, const Budget& budget) {
  constexpr double kSequences = 20;  // Of signals, in all the workspaces together.
  constexpr double kBytesPerLimit = 300;
  constexpr double kGrowthSlack = 1.5;
  constexpr double kMostPositions = 1e9;  // So that they fit an int.
  const double signal = static_cast<double>(sizeof(double)) * f.stride;
  const auto limits = static_cast<double>(f.regulator.limited.size());
  const double gains = static_cast<double>(sizeof(double)) * f.m * (f.n + BlockModel::kMostSteps * f.m + 2 * kPad);
  const double per_step = kGrowthSlack * (kSequences * signal + limits * (2 * signal + kBytesPerLimit) + gains);
  const double positions = kMostPositions / f.stride;
  const double steps =
      std::min({static_cast<double>(budget.max_bytes) / per_step, positions, 1.0 * budget.max_horizon});
  return std::max(1, static_cast<int>(steps));
}

bool decided(const Task& task, Status status) {
  return status == Status::kOptimal || status == Status::kInfeasible || task.meter.ending();
}

}  // namespace

Solver::Solver(const Factorization& f, const Budget& budget)
    : max_horizon_(affordable_horizon(f, budget)),
      scratch_(f.stride),
      dense_(f, budget.max_bytes),
      sweeping_(f),
      newton_(f, riccati_),
      interior_(f, riccati_),
      afbs_(f, sweeping_),
      estimate_(f.stride) {}

std::size_t Solver::bytes() const {
  return checker_.bytes() + prover_.bytes() + dense_.bytes() + sweeping_.bytes() + riccati_.bytes() + newton_.bytes() +
         interior_.bytes() + afbs_.bytes() + estimate_.bytes();
}

Task Solver::task(const Factorization& f, const SignalBounds& bounds, const double* x0, Meter& meter,
                  Tolerance tolerance) {
  const double cost = bounds.course != nullptr ? bounds.course->lq_cost : f.cost_to_go(x0, scratch_.data());
  return {f, bounds, x0, cost, tolerance, max_horizon_, meter, checker_, prover_};
}

Task Solver::within(Task task, const Window& window, const double* price) {
  task.window = &window;
  task.price = price;
  task.max_horizon = window.steps();
  task.checker.roll_freely(task, window.steps());
  task.least_effort = task.checker.effort();
  task.lq_cost += task.checker.departure() / 2;
  return task;
}

Status Solver::solve(const Task& task, Method method, Multipliers& mu) {
  if (prover_.begin(task)) return Status::kInfeasible;
  const void* source = task.window != nullptr ? static_cast<const void*>(task.window) : &task.f;
  if (std::exchange(bound_to_, source) != source) unbind();
  // With no limits the LQ law is optimal unless it overflows, and the other methods have nothing to work on.
  if (task.f.regulator.limited.empty()) return dense_.solve(task, mu);
  if (method == Method::kAfbs) dense_.forget();
  const Status status = method == Method::kAfbs ? afbs_.solve(task, mu) : solve_exactly(task, mu);
  mu.trim();
  return status;
}

Status Solver::solve_first_steps(const Task& task, int steps, Multipliers& mu) {
  if (prover_.begin(task)) return Status::kInfeasible;
  if (task.f.regulator.limited.empty()) return solve(task, Method::kAuto, mu);
  steps = std::max(steps, task.bounds.course_steps());
  Task first = task;
  first.max_horizon = std::min(steps, task.max_horizon);
  first.tolerance = {};
  return interior_.estimate(first, mu, steps, InteriorPoint::Algebra::kExact).value_or(Status::kOptimal);
}

// The choice depends on the problem alone, never on the clock, so results repeat.
Status Solver::solve_exactly(const Task& task, Multipliers& mu) {
  const bool warm = mu.steps() > 0;
  Status status = progress_.stage == Stage::kBarrier ? Status::kHorizonLimit : dense_.solve(task, mu);
  if (!decided(task, status)) [[unlikely]] {
    dense_.forget();
    if (status == Status::kNumericalError) mu.reset();
    status = solve_by_blocks(task, mu, warm);
    if (!decided(task, status)) status = solve_by_sweeps(task, mu);
  }
  if (!task.meter.ending()) progress_ = {};
  return status;
}

// The stages of Progress in turn, from the one in which the last sample ran out of time.
Status Solver::solve_by_blocks(const Task& task, Multipliers& mu, bool warm) {
  // The setbacks allowed from any start, and from the interior point's.
  constexpr int kFirstPatience = 4;
  constexpr int kFinalPatience = 14;
  const bool resumes = progress_.stage == Stage::kBarrier;
  int steps = mu.steps();
  if (progress_.stage == Stage::kNewton) {
    Status status = newton_.solve(task, mu, kFirstPatience, progress_);
    if (decided(task, status) || status == Status::kHorizonLimit) return status;
    if (warm && task.window == nullptr) status = solve_afresh(task, mu);
    if (decided(task, status)) return status;
    steps = with_steps_to_spare(newton_.horizon());
  }
  if (progress_.stage != Stage::kMending) {
    if (const std::optional<Status> ending = find_active_set(task, mu, steps, resumes)) return *ending;
  }
  return newton_.solve(task, mu, kFinalPatience, progress_);
}

// By the interior-point method. A status means that the solve ends here.
std::optional<Status> Solver::find_active_set(const Task& task, Multipliers& mu, int steps, bool resumes) {
  const std::optional<Status> ending = interior_.estimate(task, mu, steps, InteriorPoint::Algebra::kFast, resumes);
  progress_ = {.stage = task.meter.ending() && !interior_.knows_active_set() ? Stage::kBarrier : Stage::kMending};
  if (ending == Status::kNumericalError) {
    if (task.prover.proves(task, mu)) return Status::kInfeasible;
    mu.reset();
  } else if (ending != Status::kInfeasible && progress_.stage == Stage::kMending) {
    interior_.keep_binding(task, mu);
  }
  return ending;
}

// The last plan may be no guide: this one may be short, or infeasible in its first steps. The tableau finds either
// soon.
Status Solver::solve_afresh(const Task& task, Multipliers& mu) {
  estimate_.reset();
  const Status status = dense_.solve(task, estimate_);
  if (status == Status::kOptimal) {
    mu.assign(estimate_);
  } else {
    dense_.forget();
  }
  return status;
}

// The same again in square roots, for limits that nearly depend on each other.
Status Solver::solve_by_sweeps(const Task& task, Multipliers& mu) {
  using Pace = SweepingActiveSet::Pace;
  // Bold sweeps end in a few if they end at all. Careful ones take in one limit each, and are the last resort.
  constexpr int kBoldSweeps = 30;
  constexpr int kCarefulSweeps = 2'000;
  constexpr int kFurtherSteps = 16;
  const int given = mu.steps();
  Status status = sweeping_.solve(task, mu, Pace::kBold, kBoldSweeps);
  if (decided(task, status) || status == Status::kHorizonLimit) return status;

  const int horizon = std::max(given, sweeping_.horizon());
  estimate_.assign(mu);
  const int steps = horizon + horizon / 2 + kFurtherSteps;
  if (const auto ending = interior_.estimate(task, mu, steps, InteriorPoint::Algebra::kExact)) {
    if (*ending != Status::kNumericalError) return *ending;
    if (task.prover.proves(task, mu)) return Status::kInfeasible;
  } else {
    interior_.keep_binding(task, mu);
    estimate_.assign(mu);
    status = sweeping_.solve(task, mu, Pace::kBold, kBoldSweeps);
    if (decided(task, status) || status == Status::kHorizonLimit) return status;
  }

  mu.assign(estimate_);
  return sweeping_.solve(task, mu, Pace::kCareful, kCarefulSweeps);
}

}  // namespace clqr::core
