#include "control/target_selector.h"

#include <cmath>
#include <cstring>

namespace clqr::core {
namespace {

enum Level { kInputs, kHard, kSoft, kSoftMargin, kFirstRank };
constexpr int kTies = std::numeric_limits<int>::max() - 1;

// The target counts as inside a limit if it keeps this much of the margin.
constexpr double kLeastMargin = 0.01;

double inset_of(const Limit& limit, double margin) {
  return limit.kind == LimitKind::kInputRate ? 0 : margin * limit.span;
}

Index count_soft(const Problem& problem) {
  return std::ranges::count_if(problem.limits, [](const Limit& limit) { return limit.softness > 0; });
}

}  // namespace

TargetSelector::TargetSelector(const Problem& problem)
    : problem_(problem),
      hierarchy_(problem.steady.normals, problem.steady.normals.cols() + count_soft(problem)),
      corridor_(*problem.factorization),
      setpoint_(problem.p),
      push_(problem.n),
      anchor_(problem.n + problem.m),
      steady_(anchor_.size()),
      base_(problem.steady.quantities.rows()),
      values_(base_.size()) {
  for (const Limit& limit : problem.limits) corridor_.softness[limit.entry] = limit.softness;
  corridor_.rate_lo = problem.plant.limits.input_rate.min;
  corridor_.rate_hi = problem.plant.limits.input_rate.max;
}

bool TargetSelector::update(std::span<const std::optional<double>> setpoint, const Vector& push, Target& target) {
  const bool plants_own = setpoint.data() == problem_.plant.setpoint.data();
  const bool same_setpoint = (plants_own && plants_own_) || std::ranges::equal(setpoint, setpoint_);
  plants_own_ = plants_own;
  if (known_ && same_setpoint && std::memcmp(push.data(), push_.data(), bytes_of(push)) == 0) return false;
  known_ = true;
  std::ranges::copy(setpoint, setpoint_.begin());
  push_ = push;
  const OperatingPoint& point = problem_.plant.operating_point;
  anchor_ << point.state, point.input;
  anchor_.noalias() += problem_.steady.offset * push;
  base_.noalias() = problem_.steady.quantities * anchor_;

  // Hard limits may leave a sliver that is thinner than the margins.
  const double wanted = problem_.plant.target.margin;
  double margin = wanted;
  for (int attempt = 0; !select(margin) && attempt < 3; ++attempt) margin /= 10;
  if (unmet_) select(margin = wanted);
  if (failed_) {
    steady_ << point.state, point.input;
    values_.noalias() = problem_.steady.quantities * steady_;
  }
  describe(target);
  set_corridor(target, margin);
  return true;
}

void TargetSelector::set_goals(double margin) {
  const SteadyStates& steady = problem_.steady;
  const TargetOptions& options = problem_.plant.target;
  const auto set = [&](Index number, Index r, int level, double lo, double hi, double weight) {
    const double size = steady.size(r);
    hierarchy_.goal(number) = {level, (lo - base_(r)) / size, (hi - base_(r)) / size, weight * size * size, r};
  };
  const auto unit_free = [&](Index r) { return 1 / (steady.span(r) * steady.span(r)); };

  Index r = 0;
  for (Index extra = base_.size(); const Limit& limit : problem_.limits) {
    const double inset = inset_of(limit, margin);
    const int level = limit.softness > 0 ? kSoftMargin : limit.on_inputs ? kInputs : kHard;
    set(r, r, level, limit.min + inset, limit.max - inset, unit_free(r));
    if (limit.softness > 0) set(extra++, r, kSoft, limit.min, limit.max, 1 / limit.softness);
    ++r;
  }
  for (int k = 0; k < problem_.p; ++k, ++r) {
    const int level = kFirstRank + std::min(options.rank[k], kTies / 2);
    const double wanted = setpoint_[k].value_or(0);
    set(r, r, setpoint_[k] ? level : -1, wanted, wanted, options.weight.size() != 0 ? options.weight(k) : unit_free(r));
  }
  const OperatingPoint& point = problem_.plant.operating_point;
  for (int i = 0; i < problem_.n + problem_.m; ++i, ++r) {
    const double rest = i < problem_.n ? point.state(i) : point.input(i - problem_.n);
    set(r, r, kTies, rest, rest, unit_free(r));
  }
}

// Whether the target lies strictly inside the hard limits.
bool TargetSelector::select(double margin) {
  set_goals(margin);
  hierarchy_.solve();
  steady_ = anchor_;
  steady_.noalias() += problem_.steady.basis * hierarchy_.point();
  values_.noalias() = problem_.steady.quantities * steady_;
  failed_ = !values_.allFinite();
  unmet_.reset();
  for (Index r = 0; r < std::ssize(problem_.limits) && !unmet_ && !failed_; ++r) {
    const Limit& limit = problem_.limits[r];
    if (limit.softness > 0 || limit.kind == LimitKind::kInputRate) continue;
    const double least = kLeastMargin * margin * limit.span;
    if (values_(r) < limit.min + least) unmet_ = limit.side(Side::kMin);
    if (values_(r) > limit.max - least) unmet_ = limit.side(Side::kMax);
  }
  return !unmet_;
}

void TargetSelector::describe(Target& target) {
  const Index limits = std::ssize(problem_.limits);
  target.state = steady_.head(problem_.n);
  target.input = steady_.tail(problem_.m);
  target.output = values_.segment(limits, problem_.p);
  const auto beyond_inputs = [&](Index r) {
    const Limit& limit = problem_.limits[r];
    return limit.on_inputs && (values_(r) < limit.min || values_(r) > limit.max);
  };
  target.reached = !failed_;
  for (Index r = 0; r < limits && unmet_; ++r) target.reached = target.reached && !beyond_inputs(r);
  for (int k = 0; k < problem_.p; ++k) {
    if (!setpoint_[k]) continue;
    const double step = problem_.steady.size(limits + k) * hierarchy_.point().norm();
    const double rounding =
        1e-9 * step + 1e-14 * std::abs(base_(limits + k)) + 1e-12 * problem_.steady.span(limits + k);
    target.reached = target.reached && std::abs(target.output(k) - *setpoint_[k]) <= rounding;
  }
  input_limited_ = false;
  target.limited_by.clear();
  target.limited_by.reserve(limits);
  for (Index r = 0, extra = base_.size(); r < limits && !target.reached && !failed_; ++r) {
    const Limit& limit = problem_.limits[r];
    int side = hierarchy_.obstruction(r, kTies - 1);
    if (limit.softness > 0) {
      side = side != 0 ? side : hierarchy_.obstruction(extra, kTies - 1);
      ++extra;
    }
    input_limited_ = input_limited_ || (side != 0 && limit.on_inputs);
    if (side != 0) target.limited_by.push_back(limit.side(side > 0 ? Side::kMax : Side::kMin));
  }
}

void TargetSelector::set_corridor(const Target& target, double margin) {
  corridor_.input_lo = problem_.inputs.hull_lo - target.input;
  corridor_.input_hi = problem_.inputs.hull_hi - target.input;
  for (Index r = 0; const Limit& limit : problem_.limits) {
    const double inset = inset_of(limit, margin);
    const double below = values_(r) - limit.min;
    const double above = limit.max - values_(r++);
    corridor_.set(limit.entry, below < kLeastMargin * inset ? -inset : -below,
                  above < kLeastMargin * inset ? inset : above);
  }
}

}  // namespace clqr::core
