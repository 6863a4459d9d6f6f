#include "control/fallback.h"

#include <cmath>

namespace clqr::core {
namespace {

// The softness that a hard limit gets, relative to its squared row scaling: so little that the cost only breaks ties.
// Within these bounds it follows the squared span instead, so that violations are weighed by their spans.
constexpr double kSoftness = 1e-4;
constexpr double kLeastSoftness = 1e-7;
constexpr double kMostSoftness = 1e-3;

// The plan of least violation makes no claim to be optimal, so it is found less exactly.
constexpr Tolerance kTolerance{.aim = 1e-6, .accept = 1e-4};

// If every steady state breaks a hard limit, so does every plan for ever. The violations are then summed over two of
// the plant's slowest time constants, within bounds, and two more steps for each state to cover dead time.
int window_of(const Factorization& f) {
  return static_cast<int>(std::clamp(2 / f.slowest_rate, 100.0, 1000.0)) + 2 * f.n;
}

// What counts as the near future.
constexpr int kNearSteps = 64;

// The steps of a plan that cannot recover the plant.
constexpr int kRunawaySteps = 20;

}  // namespace

Fallback::Fallback(const Problem& problem)
    : problem_(problem),
      relaxed_(*problem.factorization),
      mu_(problem.factorization->stride),
      start_(problem.factorization->stride),
      scratch_(problem.factorization->stride),
      wanted_(problem.m),
      input_(problem.m),
      previous_(problem.m) {}

// Softens the hard limits that a safe input need not keep. Those that it must keep are widened, if need be, to hold the
// previous input; the simulation then moves it back as fast as it may.
void Fallback::relax(const Situation& situation) {
  const Factorization& f = *problem_.factorization;
  relaxed_ = situation.task.corridor;
  double log_sum = 0;
  int count = 0;
  for (const Limit& limit : problem_.limits) {
    if (limit.softness > 0 || limit.on_inputs) continue;
    log_sum += std::log(limit.span * f.per_scale(limit.entry));
    ++count;
  }
  const double typical = std::exp(log_sum / std::max(count, 1));

  bool widened = false;
  for (Index r = 0; r < std::ssize(problem_.limits); ++r) {
    const Limit& limit = problem_.limits[r];
    const int a = limit.entry;
    const double at_rest = situation.selector.at_rest(r);
    if (limit.softness == 0) {  // Undoes any widening to the target.
      relaxed_.lo[a] = limit.min - at_rest;
      relaxed_.hi[a] = limit.max - at_rest;
    }
    if (limit.softness == 0 && !limit.on_inputs) {
      const double ratio = std::pow(limit.span * f.per_scale(a) / typical, 2);
      relaxed_.softness[a] = f.scale(a) * f.scale(a) * std::clamp(kSoftness * ratio, kLeastSoftness, kMostSoftness);
    }
    if (!limit.on_inputs || limit.kind == LimitKind::kInputRate || !problem_.remembers_input) continue;
    const auto row = problem_.steady.quantities.row(r).tail(problem_.m);
    double reach_lo = 0;  // How far one move can lower and raise the row.
    double reach_hi = 0;
    for (int j = 0; j < problem_.m; ++j) {
      if (row(j) == 0) continue;
      reach_lo += row(j) * (row(j) > 0 ? relaxed_.rate_lo(j) : relaxed_.rate_hi(j));
      reach_hi += row(j) * (row(j) > 0 ? relaxed_.rate_hi(j) : relaxed_.rate_lo(j));
    }
    const double now = row.dot(Eigen::Map<const Vector>(situation.previous, problem_.m)) - at_rest;
    if (std::isfinite(reach_lo) && now > relaxed_.hi[a]) relaxed_.hi[a] = now;
    if (std::isfinite(reach_hi) && now < relaxed_.lo[a]) relaxed_.lo[a] = now;
    widened = widened || now == relaxed_.hi[a] || now == relaxed_.lo[a];
  }
  for (int j = 0; j < problem_.m && widened; ++j) {
    relaxed_.input_lo(j) = relaxed_.lo[problem_.n + j];
    relaxed_.input_hi(j) = relaxed_.hi[problem_.n + j];
  }
}

bool Fallback::break_least(const Situation& situation, Solver& solver) {
  relax(situation);
  const Task task = solver.task(relaxed_, situation.task.x0, situation.task.meter, kTolerance);
  start_.assign(mu_, 1);
  mu_.assign(start_);
  solver.forget();
  const Status status = situation.selector.unmet() ? solver.solve_window(task, window_of(task.f), mu_)
                                                   : solver.solve(task, Method::kAuto, mu_);
  solver.forget();
  if (status == Status::kInfeasible && !task.prover.runaway().isZero(0)) {
    forget();
    slow_runaway(situation);
    return false;
  }
  if (status == Status::kOptimal) {
    follow(situation, mu_);
  } else if (!better_of(situation, start_, mu_)) {
    mu_.assign(start_);
  }
  return true;
}

bool Fallback::better_of(const Situation& situation, const Multipliers& first, const Multipliers& second) {
  constexpr double kRounding = 1e-14;
  follow(situation, second);
  const Score other = score_;
  follow(situation, first);
  const bool tied = std::abs(other.violation - score_.violation) <= kRounding;
  if (!(tied ? other.cost < score_.cost * (1 - 1e-9) : other.violation < score_.violation)) return false;
  follow(situation, second);
  return true;
}

void Fallback::consider_inputs(const Situation& situation, std::span<const double> inputs, const Multipliers& chosen) {
  const double violation = score_.near_violation;
  if (std::ssize(inputs) < kNearSteps * problem_.m || violation == 0) return;
  play(situation, inputs);
  if (!(score_.near_violation < violation / 2)) follow(situation, chosen);
}

void Fallback::play(const Situation& situation, std::span<const double> inputs) {
  start(situation);
  do {
    wanted_ = Eigen::Map<const Vector>(&inputs[steps_ * problem_.m], problem_.m) - situation.target.input;
  } while (step(situation) && steps_ * problem_.m < std::ssize(inputs));
}

void Fallback::start(const Situation& situation) {
  grow(signals_, 2 * static_cast<std::size_t>(problem_.factorization->stride) + kPad);
  std::copy_n(situation.task.x0, problem_.factorization->n, signals_.begin());
  previous_ = problem_.plant.operating_point.input;
  if (situation.previous != nullptr) std::copy_n(situation.previous, problem_.m, previous_.data());
  steps_ = 0;
  score_ = {.cost = situation.task.lq_cost};
}

// Applies the safe input nearest to the wanted one. False if the state has overflowed.
bool Fallback::step(const Situation& situation) {
  const Factorization& f = *problem_.factorization;
  const Corridor& corridor = situation.task.corridor;
  input_ = situation.target.input + wanted_;
  if (!input_.allFinite()) input_ = previous_;
  wanted_ = input_;
  situation.safe.project(input_.data(), previous_.data());
  clipped_ = (input_ - wanted_).cwiseProduct(f.per_scale.segment(problem_.n, f.m)).norm() >
             1e-6 * std::sqrt(situation.task.lq_cost);
  previous_ = input_;

  grow(signals_, static_cast<std::size_t>(steps_ + 2) * f.stride + kPad);
  const double* x = &signals_[steps_ * f.stride];
  double* signal = &signals_[++steps_ * f.stride];
  std::copy_n(x, f.n, scratch_.begin());
  Eigen::Map<Vector> u(&scratch_[f.n], f.m);
  u = input_ - situation.target.input;
  kernels->multiply(f.open.panel(), scratch_.data(), signal);
  std::copy_n(u.data(), f.m, signal + problem_.n);

  // The cost is the LQ law's plus ½ |z|² for each departure u − Kx = L⁻ᵀz from it.
  u.noalias() -= f.K.lazyProduct(Eigen::Map<const Vector>(x, f.n));
  for (int j = f.m - 1; j >= 0; --j) {
    const double z = u(j) / f.input_root(j, j);
    for (int i = 0; i < j; ++i) u(i) -= z * f.input_root(i, j);
    score_.cost += z * z / 2;
  }
  for (const Limit& limit : problem_.limits) {
    const double y = signal[limit.entry];
    const double over = std::max({y - corridor.hi[limit.entry], corridor.lo[limit.entry] - y, 0.0});
    if (limit.softness > 0) score_.cost += over * over / (2 * limit.softness);
    if (limit.softness == 0) score_.violation += over * over / (limit.span * limit.span);
  }
  if (steps_ <= kNearSteps) score_.near_violation = score_.violation;
  return std::isfinite(score_.cost);
}

// Applies u = Kx + L⁻ᵀz with the multipliers' z, and goes on for a while if the LQ law after them needs clipping.
void Fallback::follow(const Situation& situation, const Multipliers& mu) {
  const Factorization& f = *problem_.factorization;
  grow(costates_, static_cast<std::size_t>(mu.size()));
  f.sweep_back(mu.steps(), mu.data(), costates_.data());
  const int most = std::min(2 * mu.steps() + 64, situation.task.max_horizon);
  start(situation);
  do {
    wanted_.noalias() = f.K.lazyProduct(Eigen::Map<const Vector>(&signals_[steps_ * f.stride], f.n));
    if (steps_ < mu.steps()) {
      wanted_.noalias() += f.input_root.lazyProduct(Eigen::Map<const Vector>(&costates_[steps_ * f.stride + f.n], f.m));
    }
  } while (step(situation) && steps_ < most && (steps_ < mu.steps() || clipped_));
}

// Each input that acts on the mode goes as far as it may against it. The others follow the LQ law.
void Fallback::slow_runaway(const Situation& situation) {
  const Factorization& f = *problem_.factorization;
  eta_ = situation.task.prover.runaway();
  // The units in which inputs are made safe, so that the nearest safe input to a far one is the strongest.
  const auto units = problem_.inputs.rows.empty() ? f.units.segment(f.n, f.m) : problem_.inputs.size.segment(0, f.m);
  start(situation);
  do {
    next_eta_.noalias() = f.unstable.shrink.lazyProduct(eta_);
    eta_ = next_eta_ / next_eta_.norm();
    input_.noalias() = f.unstable.pull.lazyProduct(eta_);
    input_.array() *= units.array();
    const double strongest = input_.lpNorm<Eigen::Infinity>();
    double reach = 1;  // Of the limits on inputs, in those units.
    for (const Limit& limit : problem_.limits) {
      if (limit.on_inputs) reach = std::max(reach, limit.span * f.per_scale(limit.entry));
    }
    wanted_.noalias() = f.K.lazyProduct(Eigen::Map<const Vector>(&signals_[steps_ * f.stride], f.n));
    for (int j = 0; j < f.m; ++j) {
      if (std::abs(input_(j)) <= 1e-9 * strongest) continue;
      const double push = problem_.inputs.rows.empty() ? std::copysign(1e3, input_(j)) : input_(j) / strongest;
      wanted_(j) = previous_(j) - situation.target.input(j) - 1e4 * reach * push * units(j);
    }
  } while (step(situation) && steps_ < std::min(kRunawaySteps, situation.task.max_horizon));
}

}  // namespace clqr::core
