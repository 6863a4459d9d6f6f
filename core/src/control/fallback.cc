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

// Where a hard limit may stay broken for ever, the violations are summed over the first steps alone. At first those are
// two of the plant's slowest time constants, within bounds, and two more steps for each state to cover dead time.
int first_steps_of(const Factorization& f) {
  constexpr double kFewest = 100;
  constexpr double kMost = 1000;
  return static_cast<int>(std::clamp(2 / f.slowest_rate, kFewest, kMost)) + 2 * f.n;
}

// They then grow, so many times at most, to take in the worst violation up to this far ahead. One that comes less than
// a quarter later than their end is only the plan's disregard for what follows.
constexpr int kMostGrowths = 4;
constexpr double kLater = 1.25;
constexpr int kFarthestLook = 1 << 15;

// An input that slows a runaway is asked to go this many times as far as its limits allow, unless its pull is less
// than the second share of the strongest. Further out, the way back to the limits would lose too many digits.
constexpr double kFarOut = 1e4;
constexpr double kNoPull = 1e-9;

// A violation sets a record if it passes the last by this share of its limit's span.
constexpr double kNewRecord = 1e-6;

// With no multipliers over this many steps, a plan heads for the setpoint as the LQ law would, and is clipped.
constexpr int kClippedSteps = 32;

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
      none_(problem.factorization->stride),
      scratch_(problem.factorization->stride),
      records_(problem.limits.size()),
      wanted_(problem.m),
      input_(problem.m),
      previous_(problem.m) {}

// Softens the hard limits that a safe input need not keep. Those that it must keep are widened, if need be, to hold the
// previous input; the simulation then moves it back as fast as it may. True if one was widened.
bool Fallback::relax(const Situation& situation) {
  const Factorization& f = situation.task.f;
  relaxed_ = situation.task.bounds;
  for (const OneWay& quantity : problem_.one_way) relaxed_.remove(quantity.entry);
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
    if (limit.pinned) continue;
    const double room = 1 / relaxed_.per_room[a];
    if (limit.softness == 0 && situation.selector.unmet()) {  // Undoes any widening to the target.
      relaxed_.set(a, limit.min - at_rest, limit.max - at_rest, room);
    }
    if (limit.softness == 0 && !limit.on_inputs) {
      const double ratio = std::pow(limit.span * f.per_scale(a) / typical, 2);
      relaxed_.softness[a] = f.scale(a) * f.scale(a) * std::clamp(kSoftness * ratio, kLeastSoftness, kMostSoftness);
    }
    if (!limit.on_inputs || limit.kind == LimitKind::kInputRate || !problem_.remembers_input ||
        situation.scheduled != nullptr)
      continue;
    const auto row = problem_.steady.quantities.row(r).tail(problem_.m);
    double reach_lo = 0;  // How far one move can lower and raise the row.
    double reach_hi = 0;
    for (int j = 0; j < problem_.m; ++j) {
      if (row(j) == 0) continue;
      reach_lo += row(j) * (row(j) > 0 ? relaxed_.rate_lo(j) : relaxed_.rate_hi(j));
      reach_hi += row(j) * (row(j) > 0 ? relaxed_.rate_hi(j) : relaxed_.rate_lo(j));
    }
    const double now = row.dot(Eigen::Map<const Vector>(situation.previous, problem_.m)) - at_rest;
    const bool above = std::isfinite(reach_lo) && now > relaxed_.hi[a] + kTolerance.aim * room;
    const bool below = std::isfinite(reach_hi) && now < relaxed_.lo[a] - kTolerance.aim * room;
    if (above || below) relaxed_.set(a, below ? now : relaxed_.lo[a], above ? now : relaxed_.hi[a], room);
    widened = widened || above || below;
  }
  for (int j = 0; j < problem_.m && widened; ++j) {
    if (problem_.authority(j) == 0) continue;
    relaxed_.input_lo(j) = relaxed_.lo[problem_.n + j];
    relaxed_.input_hi(j) = relaxed_.hi[problem_.n + j];
  }
  return widened;
}

bool Fallback::break_least(const Situation& situation, const Multipliers& guess) {
  Planner& planner = situation.planner;
  const bool widened = relax(situation);
  const Task task = planner.task(relaxed_, situation.task.x0, situation.task.meter, kTolerance);
  start_.assign(mu_, 1);
  if (mu_.steps() == 0) start_.assign(guess);
  mu_.assign(start_);
  planner.solver().forget();
  const bool may_never_end =
      situation.selector.unmet() || !situation.limits.one_way().empty() || (widened && !planner.holds().empty());
  const Status status = may_never_end ? solve_far_enough(situation, task) : planner.solve(task, Method::kAuto, mu_);
  planner.solver().forget();
  if (status == Status::kInfeasible && !task.prover.runaway().isZero(0)) {
    forget();
    slow_runaway(situation);
    return false;
  }
  if (status == Status::kOptimal) {
    follow(situation, mu_, may_never_end ? score_.last_record : 0);
  } else {
    make_the_best_of(situation, start_, mu_);
  }
  return true;
}

// Under a load that the inputs cannot bear, violations grow for ever, and no number of steps would take in the worst.
Status Fallback::solve_far_enough(const Situation& situation, const Task& task) {
  const int farthest = std::min(kFarthestLook, task.max_horizon);
  for (int steps = first_steps_of(task.f) + task.bounds.course_steps(), growths = 0;; ++growths) {
    const Status status = situation.planner.solve_first_steps(task, steps, mu_);
    score_.last_record = 0;
    if (status != Status::kOptimal || situation.selector.overloaded()) return status;
    follow(situation, mu_, std::min(2 * mu_.steps(), farthest), farthest);
    if (score_.last_record < kLater * mu_.steps() || growths == kMostGrowths) return status;
    steps = std::min(static_cast<int>(kLater * score_.last_record), farthest);
    start_.assign(mu_);
  }
}

void Fallback::make_the_best_of(const Situation& situation, const Multipliers& shifted, Multipliers& unfinished) {
  // Plans that differ by less are equal but for rounding, and the one tried first is kept.
  constexpr double kTiedViolation = 1e-14;
  constexpr double kTiedCost = 1e-9;
  // A score ignores the limits after its plan, so a shorter plan would seem the better.
  const int steps = std::max(shifted.steps(), unfinished.steps());
  follow(situation, shifted, steps);
  const Multipliers* best = &shifted;
  Score best_score = score_;
  const auto consider = [&](const Multipliers& mu) {
    follow(situation, mu, steps);
    const bool tied = std::abs(score_.violation - best_score.violation) <= kTiedViolation;
    if (!(tied ? score_.cost < best_score.cost * (1 - kTiedCost) : score_.violation < best_score.violation)) return;
    best = &mu;
    best_score = score_;
  };
  consider(unfinished);
  if (!situation.planner.holds().empty()) {
    none_.reset(kClippedSteps);
    consider(none_);
  }
  if (best != &unfinished) unfinished.assign(*best);
  follow(situation, unfinished, steps);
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
    wanted_ = Eigen::Map<const Vector>(&inputs[steps_ * problem_.m], problem_.m) - situation.selector.target().input;
  } while (step(situation) && steps_ * problem_.m < std::ssize(inputs));
  finish(situation);
}

void Fallback::start(const Situation& situation) {
  grow(signals_, 2 * static_cast<std::size_t>(problem_.factorization->stride) + kPad);
  std::copy_n(situation.task.x0, problem_.factorization->n, signals_.begin());
  previous_ = problem_.plant.operating_point.input;
  if (situation.previous != nullptr) std::copy_n(situation.previous, problem_.m, previous_.data());
  steps_ = 0;
  records_.setZero();
  score_ = {.cost = situation.task.lq_cost};
}

// Applies the safe input nearest to the wanted one. False if the state has overflowed.
bool Fallback::step(const Situation& situation) {
  const Factorization& f = situation.task.f;
  const SignalBounds& bounds = situation.task.bounds;
  input_ = situation.selector.target().input + wanted_;
  if (!input_.allFinite()) input_ = previous_;
  wanted_ = input_;
  if (situation.scheduled != nullptr) situation.scheduled->set_step(steps_, situation.safe);
  situation.safe.make_safe(input_.data(), previous_.data());
  // As a share of the LQ plan's size. A plan goes on while its inputs are clipped by more.
  constexpr double kClipped = 1e-6;
  clipped_ = (input_ - wanted_).cwiseProduct(f.per_scale.segment(problem_.n, f.m)).norm() >
             kClipped * std::sqrt(situation.task.lq_cost);
  previous_ = input_;

  grow(signals_, static_cast<std::size_t>(steps_ + 2) * f.stride + kPad);
  const int first = steps_ * f.stride;
  const double* x = &signals_[first];
  double* signal = &signals_[++steps_ * f.stride];
  std::copy_n(x, f.n, scratch_.begin());
  Eigen::Map<Vector> u(&scratch_[f.n], f.m);
  u = input_ - situation.selector.target().input;
  kernels->multiply(f.open.panel(), scratch_.data(), signal);
  std::copy_n(u.data(), f.m, signal + problem_.n);

  // The cost is the LQ law's, plus that of each departure from it, plus the prices.
  u.noalias() -= f.K.lazyProduct(Eigen::Map<const Vector>(x, f.n));
  if (first < bounds.varying) {
    u -= Eigen::Map<const Vector>(&bounds.course->forcing[first + problem_.n], f.m);
    Eigen::Map<Vector>(signal, f.width) += Eigen::Map<const Vector>(&bounds.course->push[first], f.width);
  }
  score_.cost += u.dot(f.curvature.lazyProduct(u)) / 2;
  for (const Holds::Hold& hold : situation.planner.holds().all()) {
    score_.cost += hold.price * std::max(-sign_of(hold.side) * signal[hold.entry], 0.0);
  }
  for (Index r = 0; r < std::ssize(problem_.limits); ++r) {
    const Limit& limit = problem_.limits[r];
    const double y = signal[limit.entry];
    const double over = limit.pinned ? 0
                                     : std::max({y - bounds.hi_at(first + limit.entry, limit.entry),
                                                 bounds.lo_at(first + limit.entry, limit.entry) - y, 0.0});
    if (limit.softness > 0) score_.cost += over * over / (2 * limit.softness);
    if (limit.softness > 0 || over == 0) continue;
    score_.violation += over * over / (limit.span * limit.span);
    if (over <= records_(r) + kNewRecord * limit.near_span) continue;
    records_(r) = over;
    score_.last_record = steps_;
  }
  if (steps_ <= kNearSteps) score_.near_violation = score_.violation;
  return std::isfinite(score_.cost);
}

// A law that holds inputs costs more from the plan's end than the free one does.
void Fallback::finish(const Situation& situation) {
  if (!situation.planner.holds_inputs()) return;
  const Factorization& f = situation.task.f;
  const Eigen::Map<const Vector> x(&signals_[steps_ * f.stride], f.n);
  score_.cost += std::max(x.dot(situation.planner.law().P.lazyProduct(x)) - x.dot(f.P.lazyProduct(x)), 0.0) / 2;
}

// Applies u = Kx + L⁻ᵀz with the multipliers' z, and then the law: for a while if it needs clipping.
void Fallback::follow(const Situation& situation, const Multipliers& mu, int least_steps, int most_steps) {
  const Factorization& f = situation.task.f;
  const auto [costates, planned, later] = situation.planner.costates(situation.task, mu);
  const SignalBounds& bounds = situation.task.bounds;
  const int least = std::max({planned, least_steps, situation.least_steps, bounds.course_steps()});
  const int most = std::min(std::max({2 * planned + kNearSteps, least, most_steps}), situation.task.max_horizon);
  start(situation);
  do {
    const Eigen::Map<const Vector> x(&signals_[steps_ * f.stride], f.n);
    wanted_.noalias() =
        (steps_ < std::max(planned, bounds.course_steps()) ? f.K : situation.planner.law().K).lazyProduct(x);
    if (steps_ < bounds.course_steps())
      wanted_ += Eigen::Map<const Vector>(&bounds.course->forcing[steps_ * f.stride + problem_.n], f.m);
    if (steps_ < planned) {
      wanted_.noalias() += f.input_root.lazyProduct(Eigen::Map<const Vector>(&costates[steps_ * f.stride + f.n], f.m));
    }
  } while (step(situation) && steps_ < most && (steps_ < least || clipped_));
  finish(situation);
}

// Each input that acts on the mode goes as far as it may against it. The others follow the LQ law.
void Fallback::slow_runaway(const Situation& situation) {
  const Factorization& f = situation.task.f;
  eta_ = situation.task.prover.runaway();
  // With rows, the units are those in which inputs are made safe, so that the nearest to a far one is the strongest.
  const bool has_rows = !problem_.inputs.limits.rows.empty();
  const auto unit = [&](int j) { return has_rows ? situation.safe.unit(j) : f.units(f.n + j); };
  const Vector& steady = situation.selector.target().input;
  start(situation);
  do {
    next_eta_.noalias() = f.unstable.shrink.lazyProduct(eta_);
    eta_ = next_eta_ / next_eta_.norm();
    input_.noalias() = f.unstable.pull.lazyProduct(eta_);
    for (int j = 0; j < f.m; ++j) input_(j) *= unit(j);
    const double strongest = input_.lpNorm<Eigen::Infinity>();
    double reach = 1;  // Of the limits on inputs, in those units.
    for (const Limit& limit : problem_.limits) {
      if (limit.on_inputs) reach = std::max(reach, limit.span * f.per_scale(limit.entry));
    }
    wanted_.noalias() = f.K.lazyProduct(Eigen::Map<const Vector>(&signals_[steps_ * f.stride], f.n));
    wanted_ += steady;
    for (int j = 0; j < f.m; ++j) {
      if (std::abs(input_(j)) <= kNoPull * strongest) continue;
      const double pull = has_rows ? input_(j) / strongest : std::copysign(kFarOut, input_(j));
      wanted_(j) = previous_(j) - kFarOut * reach * pull * unit(j);
    }
    if (situation.scheduled != nullptr) situation.scheduled->set_step(steps_, situation.safe);
    situation.safe.pull_in(wanted_.data(), previous_.data());
    wanted_ -= steady;
  } while (step(situation) && steps_ < std::min(kRunawaySteps, situation.task.max_horizon));
}

}  // namespace clqr::core
