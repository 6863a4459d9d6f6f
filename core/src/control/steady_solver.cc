#include "control/steady_solver.h"

#include <cmath>

#include "design/output_balance.h"
#include "design/roots.h"
#include "design/weights.h"

namespace clqr::core {
namespace {

// Each rank has two levels: its outputs with a weight, and then the rest.
enum Level { kPinned, kInputs, kRows, kHard, kReach, kHardInsets, kInputInsets, kSoft, kSoftInsets, kFirstRank };
constexpr int kSpanTies = std::numeric_limits<int>::max() - 1;
constexpr int kInputTies = kSpanTies - 1;

int level_of_rank(int rank) { return kFirstRank + 2 * std::min(rank, kInputTies / 4); }

// Rounding, relative to the way from the operating point to a steady state, and to the operating point's own size.
constexpr double kRoundingOfWay = 1e-12;
constexpr double kRoundingOfPoint = 1e-14;

// An output meets its setpoint if it misses by no more than this share of the way there.
constexpr double kMet = 1e-9;

// Shares of a limit's span: how large its rounding may be, and how much of an excess may pass for rounding.
constexpr double kMostDoubt = 1e-2;
constexpr double kMostHidden = 1e-7;

double narrowest_span(const Problem& problem) {
  double narrowest = kInfinity;
  for (Index r = 0; r < std::ssize(problem.limits); ++r) {
    const Limit& limit = problem.limits[r];
    if (limit.kind == LimitKind::kInputRate || std::isinf(limit.largest_span)) continue;
    narrowest = std::min(narrowest, limit.near_span / problem.steady.size(r));
  }
  return std::isfinite(narrowest) ? narrowest : 0;
}

}  // namespace

Steady::Steady(const Problem& problem)
    : t(problem.m), point(problem.n + problem.m), values(problem.steady.quantities.rows()) {}

SteadySolver::SteadySolver(const Problem& problem)
    : problem_(problem),
      input_root_(semidefinite_root(problem.plant.cost.R, problem.plant.cost.R.diagonal(), kWeightRounding)),
      normals_(Matrix::Zero(problem.m, problem.steady.normals.cols() + std::ssize(problem.one_way) +
                                           input_root_.rows() + problem.balance.combinations.rows())),
      sizes_(Vector::Ones(normals_.cols())),
      hierarchy_(normals_, normals_.cols() + std::ssize(problem.limits)),
      setpoint_(problem.plant.setpoint),
      anchor_(problem.n + problem.m),
      offsets_(Vector::Zero(problem.steady.quantities.rows())),
      base_(offsets_.size()),
      least_way_(narrowest_span(problem)),
      magnitudes_(problem.steady.quantities.cwiseAbs() * problem.operating_point().cwiseAbs()),
      insets_(problem.limits.size()),
      least_(problem.one_way.size()) {
  const Matrix& quantities = problem.steady.quantities;
  normals_.leftCols(base_.size()) = problem.steady.normals;
  sizes_.head(base_.size()) = problem.steady.size;
  for (Index k = 0; k < least_.size(); ++k) {
    set_normal(one_way_goal(k), problem.one_way[k].row * quantities.bottomRows(anchor_.size()).topRows(problem.n));
  }
  for (Index k = 0; k < input_root_.rows(); ++k) {
    set_normal(input_goal(k), input_root_.row(k) * quantities.bottomRows(problem.m));
  }
  set_combinations();
}

// The row is on (x, u).
void SteadySolver::set_normal(Index goal, const Eigen::RowVectorXd& row) {
  const double size = row.cwiseProduct(problem_.steady.units.transpose()).norm();
  sizes_(goal) = size > 0 ? size : 1;
  normals_.col(goal) = (row * problem_.steady.basis).transpose() / sizes_(goal);
  if (normals_.col(goal).norm() < kRoundingOfWay) normals_.col(goal).setZero();
}

void SteadySolver::set_combinations() {
  const OutputBalance& balance = balance_ ? *balance_ : problem_.balance;
  const auto outputs = problem_.steady.quantities.middleRows(std::ssize(problem_.limits), problem_.p);
  for (Index k = 0; k < std::ssize(balance.ranks); ++k) {
    set_normal(combination_goal(k), balance.combinations.row(k) * outputs);
  }
}

void SteadySolver::pose(std::span<const std::optional<double>> setpoint, const Vector& load, const Vector& offset) {
  const auto is_set = [](const std::optional<double>& value) { return value.has_value(); };
  if (problem_.balance.combinations.size() > 0 && !std::ranges::equal(setpoint, setpoint_, {}, is_set, is_set)) {
    balance_ = balance_outputs(problem_, setpoint);
    set_combinations();
  }
  std::ranges::copy(setpoint, setpoint_.begin());
  const OperatingPoint& point = problem_.plant.operating_point;
  anchor_.noalias() = problem_.steady.offset * load;
  load_ = anchor_.cwiseQuotient(problem_.steady.units).norm();
  anchor_.head(problem_.n) += point.state;
  anchor_.tail(problem_.m) += point.input;
  for (Index r = 0; const Limit& limit : problem_.limits) {
    offsets_(r++) = limit.kind == LimitKind::kOutput ? offset(limit.index) : 0;
  }
  offsets_.segment(std::ssize(problem_.limits), problem_.p) = offset;
  base_ = offsets_;
  base_.noalias() += problem_.steady.quantities * anchor_;
  std::ranges::fill(insets_, BySide{});
  insets_first_ = false;
  least_.setConstant(-kInfinity);
  set_wishes();
}

// The goal's lo and hi are measured from its value at the anchor, in its own units.
void SteadySolver::set_goal(Index goal, int level, double lo, double hi, double weight, Index normal) {
  const double size = sizes_(normal);
  hierarchy_.goal(goal) = {level, lo / size, hi / size, weight * size * size, normal};
}

void SteadySolver::set_wishes() {
  const auto wish = [&](Index goal, int level, double way, double weight) {
    set_goal(goal, level, way, way, weight, goal);
  };
  const auto in_spans = [&](Index r) { return 1 / (problem_.steady.span(r) * problem_.steady.span(r)); };
  const OutputBalance& balance = balance_ ? *balance_ : problem_.balance;
  const Index first_output = std::ssize(problem_.limits);
  const auto way_to_setpoint = [&](Index k) { return setpoint_[k] ? *setpoint_[k] - base_(first_output + k) : 0; };

  for (Index k = 0; k < problem_.p; ++k) {
    const bool weighted = balance.weights(k) > 0;
    const int level = level_of_rank(problem_.plant.target.rank[k]) + (weighted ? 0 : 1);
    const Index r = first_output + k;
    wish(r, setpoint_[k] ? level : -1, way_to_setpoint(k), weighted ? balance.weights(k) : in_spans(r));
  }
  for (Index k = 0; k < balance.combinations.rows(); ++k) {
    double way = 0;
    for (Index output = 0; output < problem_.p; ++output)
      way += balance.combinations(k, output) * way_to_setpoint(output);
    wish(combination_goal(k), k < std::ssize(balance.ranks) ? level_of_rank(balance.ranks[k]) : -1, way, 1);
  }
  const OperatingPoint& point = problem_.plant.operating_point;
  for (Index k = 0; k < input_root_.rows(); ++k) {
    wish(input_goal(k), kInputTies, input_root_.row(k).dot(point.input - anchor_.tail(problem_.m)), 1);
  }
  for (Index i = 0, r = first_output + problem_.p; i < anchor_.size(); ++i, ++r) {
    wish(r, kSpanTies, (i < problem_.n ? point.state(i) : point.input(i - problem_.n)) - anchor_(i), in_spans(r));
  }
}

void SteadySolver::set_limits(Scope scope, Index without) {
  for (Index r = 0; r < std::ssize(problem_.limits); ++r) {
    const Limit& limit = problem_.limits[r];
    hierarchy_.goal(r).level = hierarchy_.goal(inset_goal(r)).level = -1;
    if (r == without || (scope == Scope::kNoLimits && !limit.pinned)) continue;
    const bool soft = limit.softness > 0;
    const int level = soft                               ? kSoft
                      : limit.pinned                     ? kPinned
                      : !limit.on_inputs                 ? kHard
                      : limit.kind == LimitKind::kLinear ? kRows
                                                         : kInputs;
    const double lo = limit.min - base_(r);
    const double hi = limit.max - base_(r);
    const double in_spans = 1 / (limit.span * limit.span);
    const bool has_inset = insets_[r].min > 0 || insets_[r].max > 0;
    const bool inset_first = has_inset && insets_first_ && !soft;
    if (has_inset) {
      const int inset_level = inset_first ? level : soft ? kSoftInsets : limit.on_inputs ? kInputInsets : kHardInsets;
      const double share = std::min(1.0, (hi - lo) / (insets_[r].min + insets_[r].max));  // A sample may narrow it.
      const double inner_lo = lo + share * insets_[r].min;
      set_goal(inset_goal(r), inset_level, inner_lo, std::max(hi - share * insets_[r].max, inner_lo), in_spans, r);
    }
    if (inset_first || (scope == Scope::kNoLimitsOnInputs && limit.holdable())) continue;
    set_goal(r, level, lo, hi, soft ? 1 / limit.softness : in_spans, r);
  }
  for (Index k = 0; k < least_.size(); ++k) {
    const Index goal = one_way_goal(k);
    const double lo = least_(k) - problem_.one_way[k].row.dot(anchor_.head(problem_.n));
    const bool counts = scope != Scope::kNoLimits && std::isfinite(lo);
    set_goal(goal, counts ? kReach : -1, lo, kInfinity, 1 / (sizes_(goal) * sizes_(goal)), goal);
  }
}

void SteadySolver::solve(Scope scope, Steady& steady, Index without) {
  set_limits(scope, without);
  const bool solved = hierarchy_.solve();
  steady.t = hierarchy_.point();
  steady.point = anchor_;
  steady.point.noalias() += problem_.steady.basis * steady.t;
  steady.values = offsets_;
  steady.values.noalias() += problem_.steady.quantities * steady.point;
  steady.found = solved && steady.values.allFinite();
}

double SteadySolver::rounding(const Steady& steady, Index quantity) const {
  const double way = least_way_ + load_ + steady.t.norm();
  return kRoundingOfWay * sizes_(quantity) * way +
         kRoundingOfPoint * (magnitudes_(quantity) + std::abs(offsets_(quantity)));
}

bool SteadySolver::resolves(const Steady& steady) const {
  for (Index r = 0; r < std::ssize(problem_.limits); ++r) {
    const Limit& limit = problem_.limits[r];
    if (limit.pinned || limit.kind == LimitKind::kInputRate) continue;
    const double value = steady.values(r);
    const double size = limit.span + std::abs(value - base_(r));
    const double excess = std::max(limit.min - value, value - limit.max);
    const double doubt = rounding(steady, r);
    const double own = kRoundingOfPoint * (magnitudes_(r) + std::abs(offsets_(r)));
    if (doubt > own + kMostDoubt * size || (excess <= doubt && excess > own + kMostHidden * size)) return false;
  }
  return true;
}

bool SteadySolver::allows(const Steady& steady) const {
  for (Index r = 0; r < std::ssize(problem_.limits); ++r) {
    const Limit& limit = problem_.limits[r];
    const double value = steady.values(r);
    const double excess = std::max(limit.min + insets_[r].min - value, value - limit.max + insets_[r].max);
    if (excess > 0 && !limit.pinned && excess > rounding(steady, r)) return false;
  }
  for (Index k = 0; k < least_.size(); ++k) {
    if (problem_.one_way[k].row.dot(steady.point.head(problem_.n)) < least_(k)) return false;
  }
  return steady.found;
}

bool SteadySolver::meets_setpoint(const Steady& steady) const {
  const double way = steady.t.norm();
  for (Index k = 0, r = std::ssize(problem_.limits); k < problem_.p; ++k, ++r) {
    if (!setpoint_[k]) continue;
    const double miss = std::abs(steady.values(r) - *setpoint_[k]);
    if (miss > kMet * sizes_(r) * way && miss > rounding(steady, r)) return false;
  }
  return steady.found;
}

// The root of the level's weighted squared misses.
double SteadySolver::miss_at(int level, const Vector& t) const {
  double sum = 0;
  for (Index r = 0; r < normals_.cols(); ++r) {
    const Hierarchy::Goal& goal = hierarchy_.goal(r);
    if (goal.level == level) sum += goal.weight * std::pow(normals_.col(r).dot(t) - goal.lo, 2);
  }
  return std::sqrt(sum);
}

bool SteadySolver::is_nearer(const Steady& first, const Steady& second) const {
  const double doubt = kMet * std::max(first.t.norm(), second.t.norm());
  for (int level = hierarchy_.level_after(kFirstRank - 1); level < kInputTies; level = hierarchy_.level_after(level)) {
    double weights = 0;
    for (Index r = 0; r < normals_.cols(); ++r)
      weights += hierarchy_.goal(r).level == level ? hierarchy_.goal(r).weight : 0;
    const double gain = miss_at(level, second.t) - miss_at(level, first.t);
    if (std::abs(gain) > doubt * std::sqrt(weights)) return gain > 0;
  }
  return false;
}

std::optional<SteadySolver::Obstacle> SteadySolver::obstacle(Index limit) const {
  for (const Index goal : {limit, inset_goal(limit)}) {
    const auto [side, level] = hierarchy_.obstruction(goal);
    if (side != 0 && level < kInputTies) return Obstacle{side > 0 ? Side::kMax : Side::kMin, level >= kFirstRank};
  }
  return std::nullopt;
}

bool SteadySolver::reach_is_obstacle(Index quantity) const {
  const auto [side, level] = hierarchy_.obstruction(one_way_goal(quantity));
  return side != 0 && level < kInputTies;
}

}  // namespace clqr::core
