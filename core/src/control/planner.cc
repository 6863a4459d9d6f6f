#include "control/planner.h"

#include <bit>
#include <cmath>
#include <utility>

#include "solve/settling.h"

namespace clqr::core {
namespace {

// A plan that makes do without its regime has a window of at least so many steps.
constexpr int kMakeshiftWindow = 32;

// A shorter window would save less than a failed try costs.
constexpr int kShortestWindow = 4;

// A window gets one part in this many beyond the steps that it is likely to need. Too few cost a second solve.
constexpr int kSpareShare = 16;

// The law inherits the window's errors, so it gets ten times the methods' aim.
constexpr double kLawTolerance = 10;

double soft_penalty(const Problem& problem, const Multipliers& mu) {
  double penalty = 0;
  for (const Limit& limit : problem.limits) {
    if (limit.softness == 0) continue;
    for (int at = limit.entry; at < mu.size(); at += problem.factorization->stride) {
      penalty += limit.softness * mu[at] * mu[at];
    }
  }
  return penalty / 2;
}

// The multiplier that moves a limit's signal by its room, at one step or for good.
double multiplier_room(const Task& task, const Holds::Hold& hold) {
  const double sensitivity = std::max(std::pow(task.f.scale(hold.entry), 2), hold.sensitivity);
  return 1 / (task.bounds.per_room[hold.entry] * sensitivity);
}

}  // namespace

Planner::Planner(const Problem& problem, const Budget& budget)
    : problem_(problem),
      solver_(*problem.factorization, budget),
      longest_window_(std::bit_floor<unsigned>(std::min(solver_.max_horizon(), Windows::kLongest))),
      holds_(problem),
      free_(problem.regimes->own()),
      regime_(free_),
      law_bounds_(*problem.factorization),
      scratch_(problem.factorization->stride) {}

std::size_t Planner::bytes() const {
  return solver_.bytes() + holds_.bytes() + law_bounds_.bytes() + law_checker_.bytes() + scratch_.bytes() +
         bytes_of(signals_, costates_);
}

void Planner::start(std::span<const std::optional<double>> setpoint, Patience patience, bool cold) {
  patience_ = patience;
  makes_do_ = false;
  if (cold) holds_.forget();
  key_.held.clear();
  find_free_outputs(problem_.plant.cost.output, setpoint, key_.free_outputs);
  if (key_.free_outputs == free_->key.free_outputs) [[likely]]
    return;
  free_ = problem_.regimes->find(key_, patience_);
  makes_do_ = free_ == nullptr;
  if (makes_do_) free_ = problem_.regimes->own();
  key_.free_outputs = free_->key.free_outputs;
}

bool Planner::aim(TargetSelector& selector, const TargetLimits& limits) {
  holds_.choose(selector, limits, free_->steady_cost);
  if (holds_.empty()) [[likely]] {
    if (regime_ != free_) use(free_);
    return true;
  }
  if (find_regime()) {
    if (holds_inputs()) holds_.raise_prices(selector, law());
    return true;
  }
  unfit_.clear();
  for (const Holds::Hold& hold : holds_.all()) unfit_.push_back(hold.limit);
  holds_.clear();
  use(free_);
  return false;
}

// False if the limits that are marked as held cannot be.
bool Planner::find_regime() {
  key_.held.clear();
  for (const Holds::Hold& hold : holds_.all()) {
    if (hold.held) key_.held.push_back(hold.entry);
  }
  if (key_ == regime_->key) return true;
  auto found = key_.held.empty() ? free_ : problem_.regimes->find(key_, patience_);
  if (found && !found->tail) return false;
  makes_do_ = makes_do_ || !found;
  use(found ? std::move(found) : free_);
  return true;
}

void Planner::use(std::shared_ptr<const Regime> regime) {
  if (regime == regime_) return;
  solver_.unbind();
  regime_ = std::move(regime);
}

int Planner::window_for(int steps) const {
  return Windows::fit(std::clamp(steps, std::min(kShortestWindow, longest_window_), longest_window_));
}

// Fits the multipliers to the window, on the guess that the steps which they lack hold their limits.
Task Planner::within(const Task& task, int steps, Multipliers& mu) const {
  int known = std::min(mu.steps(), steps);
  mu.shorten(known);
  mu.extend(steps);
  // A window that has slid on by a step ends as it did.
  if (known == steps - 1 && known > task.bounds.course_steps()) {
    std::copy_n(&mu[(known - 1) * task.f.stride], task.f.stride, &mu[known * task.f.stride]);
    ++known;
  }
  const int first_guess = std::max(known, task.bounds.course_steps());
  for (const Holds::Hold& hold : holds_.all()) {
    if (!hold.held) continue;
    const double guess = sign_of(hold.side) * std::max(hold.price, task.tolerance.aim * multiplier_room(task, hold));
    for (int step = first_guess; step < steps; ++step) mu[step * task.f.stride + hold.entry] = guess;
  }
  return Solver::within(task, regime_->windows.of(steps), holds_.price());
}

Status Planner::solve(const Task& task, Method method, Multipliers& mu) {
  const Status status = holds_.empty() ? solver_.solve(task, method, mu) : solve_in_windows(task, method, mu);
  if (regime_ != problem_.regimes->own() && task.meter.iterations() > 0) count_tables();
  return makes_do_ && status == Status::kOptimal ? Status::kTimeLimit : status;
}

// A regime's tables of the dual Hessian grow as solves use them.
void Planner::count_tables() {
  const std::size_t bytes = regime_->bytes();
  if (std::exchange(counted_, bytes) != bytes) problem_.regimes->recount();
}

Status Planner::solve_first_steps(const Task& task, int steps, Multipliers& mu) {
  if (holds_.empty()) return solver_.solve_first_steps(task, steps, mu);
  steps = window_for(std::max(steps, task.bounds.course_steps()));
  return solver_.solve_first_steps(within(task, steps, mu), steps, mu);
}

// Each window is tried at most twice, with two choices of the limits that have no price.
Status Planner::solve_in_windows(const Task& task, Method method, Multipliers& mu) {
  if (task.prover.begin(task)) return Status::kInfeasible;
  const int warm_steps = mu.steps();
  window_ = task.bounds.course == nullptr ? 0 : window_for(std::max(task.bounds.course_steps(), warm_steps));
  for (bool may_revise = warm_steps == 0;;) {
    if (makes_do_) window_ = window_for(std::max({window_, warm_steps, kMakeshiftWindow}));
    if (window_ > 0) {
      const Status status = solver_.solve(within(task, window_, mu), method, mu);
      mu.extend(window_);
      if (status != Status::kOptimal || makes_do_) return status;
    }
    const Verdict verdict = check_law(task);
    if (verdict.passes(kLawTolerance * task.tolerance.aim)) {
      mu.shorten(window_);
      return Status::kOptimal;
    }
    const std::span<const int> broken = law_checker_.broken();
    if (broken.empty() || task.meter.ending()) return failure(task, verdict);
    const int first_broken = law().step_of(broken.front());
    if (std::exchange(may_revise, false) && revise_holds()) continue;
    if (window_ == longest_window_) return Status::kHorizonLimit;
    const int lacking = warm_steps > window_ ? warm_steps - window_ : steps_to_settle(task);
    window_ = window_for(window_ + std::max({first_broken + 1, lacking, window_ / 2}));
    may_revise = true;
  }
}

const double* Planner::window_end(const Task& task) const {
  return window_ > 0 ? task.checker.state_after(window_) : task.x0;
}

// After a check of the law.
int Planner::steps_to_settle(const Task& task) {
  const int steps = settle(law(), law_bounds_, window_end(task), longest_window_, task.meter, costates_).steps;
  return steps + steps / kSpareShare;
}

// Follows the law from the window's end. Each held limit's multiplier, less its price, is one more entry of its signal.
Verdict Planner::check_law(const Task& task) {
  law_bounds_.assign_longer(task.bounds, law());
  for (int entry = task.f.width; const Holds::Hold& hold : holds_.all()) {
    if (!hold.held) continue;
    const double room = std::max(hold.price, multiplier_room(task, hold));
    const bool at_max = hold.side == Side::kMax;
    law_bounds_.set(entry++, at_max ? -hold.price : -kInfinity, at_max ? kInfinity : hold.price, room);
    // A sample's limits may leave it no way to go on either side.
    if (task.bounds.lo[hold.entry] == task.bounds.hi[hold.entry]) law_bounds_.remove(entry - 1);
  }
  const double* end = window_end(task);
  const double tolerance = kLawTolerance * task.tolerance.aim;
  const Task after{
      law(),      law_bounds_,  end,        0, {tolerance, tolerance}, std::max(task.max_horizon - window_, 1),
      task.meter, law_checker_, task.prover};
  return law_checker_.check_after(after, window_);
}

// Lets go of a limit without a price whose multiplier changed sign, and holds one that the law broke.
bool Planner::revise_holds() {
  const auto is_broken = [&](int entry) {
    return std::ranges::any_of(law_checker_.broken(), [&](int position) { return law().entry_of(position) == entry; });
  };
  unfit_.clear();
  for (int number = 0, multiplier = regime_->free().width; const Holds::Hold& hold : holds_.all()) {
    const int entry = hold.held ? multiplier++ : hold.entry;
    if (hold.price == 0 && is_broken(entry)) unfit_.push_back(number);
    ++number;
  }
  const auto flip = [&] {
    for (const int number : unfit_) holds_.flip(holds_.all()[number]);
  };
  flip();
  if (!unfit_.empty() && find_regime()) return true;
  flip();
  return false;
}

Planner::Optimum Planner::optimum(const Task& task, const Multipliers& mu, int least_steps) {
  if (!holds_.empty()) [[unlikely]]
    return held_optimum(task, mu, least_steps);
  const double cost = task.lq_cost + task.checker.departure() / 2 + soft_penalty(problem_, mu);
  const int horizon = std::max(mu.steps(), task.bounds.course_steps());
  return {{task.checker.signals(), std::max(horizon, 1)}, cost, horizon, mu.steps()};
}

Planner::Optimum Planner::held_optimum(const Task& task, const Multipliers& mu, int least_steps) {
  const Factorization& f = task.f;
  Optimum found{.cost = task.lq_cost + task.checker.departure() / 2 + soft_penalty(problem_, mu)};
  grow(signals_, static_cast<std::size_t>(window_ + 1) * f.stride + kPad);
  std::copy_n(task.x0, f.n, signals_.begin());
  if (window_ == 0) {
    const Eigen::Map<const Vector> x0(task.x0, f.n);
    found.cost = std::max(x0.dot(law().P.lazyProduct(x0)) / 2, 0.0);
  } else {
    std::copy_n(task.checker.signals(), window_ * f.stride, signals_.begin() + f.stride);
  }

  for (int step = 0; step < window_; ++step) {
    double* signal = &signals_[(step + 1) * f.stride];
    auto binding =
        std::ranges::count_if(f.regulator.limited, [&](int entry) { return mu[step * f.stride + entry] != 0; });
    for (const Holds::Hold& hold : holds_.all()) {
      if (!hold.held) continue;
      const double distance = -sign_of(hold.side) * signal[hold.entry];
      if (step < task.bounds.course_steps()) {
        found.cost += hold.price * distance;
      } else if (sign_of(hold.side) * mu[step * f.stride + hold.entry] > 0) {
        --binding;
        signal[hold.entry] = 0;
      } else if (distance * task.bounds.per_room[hold.entry] > task.tolerance.aim) {
        found.cost += hold.price * distance;
        found.horizon = found.binding_steps = step + 1;
      }
    }
    if (binding > 0) found.binding_steps = step + 1;
  }

  // A law that holds every input does the same whichever other limits bind.
  if (least_steps > 0 || std::ssize(law().regulator.held) + std::ssize(law().regulator.pinned) < f.m) {
    found.horizon = std::max(found.binding_steps, holds_inputs() ? least_steps : 0);
  }
  found.horizon = std::max(found.horizon, task.bounds.course_steps());
  found.cost =
      std::max(found.cost, 0.0);  // Before the last rows, an input may lie beyond the limit that has its price.
  const int steps = std::max(found.horizon, 1);
  run_on(task, steps);
  found.plan = {signals_.data() + f.stride, steps, std::max(found.binding_steps - steps, 0)};
  return found;
}

// Carries the signals on from the window's end, under the law.
void Planner::run_on(const Task& task, int steps) {
  const Factorization& f = task.f;
  grow(signals_, static_cast<std::size_t>(steps + 1) * f.stride + kPad);
  const Panel whole = law().forward.columns(0, f.n);
  double* last = signals_.data() + window_ * f.stride;
  if (steps > window_) {
    kernels->multiply_each({whole.data, f.width, f.n, whole.stride}, steps - window_, f.stride, last, last + f.stride,
                           false);
  }
}

Trajectory Planner::costates(const Task& task, const Multipliers& mu) {
  if (holds_.empty() || mu.steps() == 0) {
    grow(costates_, static_cast<std::size_t>(mu.size()));
    task.f.sweep_back(mu.steps(), mu.data(), costates_.data());
    return {costates_.data(), mu.steps()};
  }
  scratch_.assign(mu);
  const Task window = within(task, window_for(std::max(mu.steps(), task.bounds.course_steps())), scratch_);
  task.checker.check(window, scratch_);
  return {task.checker.costates(), scratch_.steps()};
}

void Planner::find_centre(const TargetSelector& selector, Vector& centre) const {
  centre = selector.point();
  for (const Holds::Hold& hold : holds_.all()) {
    for (const auto direction : free_->steady_cost.basis.colwise()) {
      centre += sign_of(hold.side) * hold.price * problem_.steady.quantities.row(hold.limit).dot(direction) * direction;
    }
  }
}

void Planner::describe_law(const Factorization& designs, Law& law) const {
  law.K = regime_->tail.get() == &designs ? nullptr : &regime_->tail->K;
  law.held.clear();
  if (!holds_inputs()) [[likely]]
    return;
  for (const Holds::Hold& hold : holds_.all()) {
    if (hold.held) law.held.push_back(problem_.limits[hold.limit].side(hold.side));
  }
}

}  // namespace clqr::core
