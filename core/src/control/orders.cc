#include "control/orders.h"

#include <utility>

#include <cmath>

namespace clqr::core {
namespace {

bool operator==(safe::Range first, safe::Range second) { return first.min == second.min && first.max == second.max; }

}  // namespace

bool has_orders(const Sample& sample) {
  const auto given = [](const SampleBounds& bounds) { return !bounds.min.empty() || !bounds.max.empty(); };
  const auto& [state, input, input_rate, output] = sample.limits;
  return given(state) || given(input) || given(input_rate) || given(output) ||
         std::ranges::count(sample.manual, true) > 0;
}

Orders::Orders(const Problem& problem) : limits_(problem.plant.limits), inputs_(problem.m), roles_(problem.m) {}

void Orders::schedule(Index j, const Outlook& outlook, bool manual) {
  const RangeByRow range = outlook.ranges(LimitKind::kInput, j);
  const RangeByRow rate = outlook.ranges(LimitKind::kInputRate, j);
  Input next{.rate = inputs_[j].rate, .reach = inputs_[j].range};
  for (int step = steps_ - 1; step >= 0; --step) {
    Input& input = schedule_[step * inputs_.size() + j];
    input.range = manual ? inputs_[j].range : range(step);
    input.rate = rate(step);
    input.reach = safe::leading_to(input.range, next.reach, next.rate);
    next = input;
  }
}

// Where the input can be when the steps with limits of their own are over.
safe::Range Orders::after_schedule(Index j, double previous) const {
  safe::Range at{previous, previous};
  for (int step = 0; step < steps_; ++step) {
    const auto& [range, rate, reach] = input(j, step);
    at = {std::clamp(at.min + rate.min, reach.min, reach.max), std::clamp(at.max + rate.max, reach.min, reach.max)};
  }
  return at;
}

void Orders::read(const Sample& sample, const Outlook* outlook, const double* previous) {
  steps_ = outlook != nullptr && outlook->schedules_inputs() ? outlook->steps() : 0;
  grow(schedule_, steps_ * inputs_.size());
  for (Index j = 0; j < std::ssize(inputs_); ++j) {
    auto& [range, rate, reach] = inputs_[j];
    const bool manual = !sample.manual.empty() && sample.manual[j];
    range =
        manual ? safe::Range{previous[j], previous[j]} : tightened(range_of(limits_.input, j), sample.limits.input, j);
    rate = tightened(range_of(limits_.input_rate, j), sample.limits.input_rate, j);
    if (steps_ > 0) schedule(j, *outlook, manual);
    reach = range;
    if (rate.min == 0 || rate.max == 0) {
      const safe::Range start = after_schedule(j, previous[j]);
      if (rate.max == 0) reach = {std::min(reach.min, start.max), std::min(reach.max, start.max)};
      if (rate.min == 0) reach = {std::max(reach.min, start.min), std::max(reach.max, start.min)};
    }

    bool still = reach.min == reach.max;
    for (int step = 0; step < steps_ && still; ++step) still = input(j, step).range == reach;
    const double width = limits_.input.max(j) - limits_.input.min(j);
    roles_[j] = Role::kUsual;
    if ((rate.min == 0 || rate.max == 0) && width > 0) roles_[j] = Role::kOneWay;
    if (still && width > 0) roles_[j] = Role::kPinned;
  }
}

void Orders::set_step(int step, safe::SafeInput& safe) const {
  for (Index j = 0; j < std::ssize(inputs_); ++j) {
    const Input& now = input(j, step);
    safe.set_ranges(j, step < steps_ ? now.reach : now.range, now.rate);
  }
}

void LimitsInForce::set(Index r, safe::Range range) {
  Limit& limit = problem_.limits[r];
  if (range == safe::Range{limit.min, limit.max}) return;
  changed_ = true;
  limit.min = range.min;
  limit.max = range.max;
  if (limit.kind == LimitKind::kInput) {
    problem_.plant.limits.input.min(limit.index) = range.min;
    problem_.plant.limits.input.max(limit.index) = range.max;
    const double lo = std::max(original_.inputs.hull_lo(limit.index), range.min);
    const double hi = std::min(original_.inputs.hull_hi(limit.index), range.max);
    problem_.inputs.hull_lo(limit.index) = lo <= hi ? lo : range.min;
    problem_.inputs.hull_hi(limit.index) = lo <= hi ? hi : range.max;
  } else if (limit.kind == LimitKind::kInputRate) {
    problem_.plant.limits.input_rate.min(limit.index) = range.min;
    problem_.plant.limits.input_rate.max(limit.index) = range.max;
  }
}

// The scales of a limit follow it as it narrows, so that its reserve and its tolerance do.
bool LimitsInForce::impose(const Sample& sample, const Orders& orders, bool suits_roles) {
  // Of the plant's span. A limit that is narrower still has no scale of its own.
  constexpr double kNarrowest = 1e-3;
  changed_ = false;
  const Limits& limits = original_.plant.limits;
  for (Index r = 0; r < std::ssize(problem_.limits); ++r) {
    const Limit& limit = original_.limits[r];
    safe::Range range{limit.min, limit.max};
    if (limit.kind == LimitKind::kState && limit.index < problem_.layout.own) {
      range = tightened(range_of(limits.state, limit.index), sample.limits.state, limit.index);
    } else if (limit.kind == LimitKind::kOutput) {
      range = tightened(range_of(limits.output, limit.index), sample.limits.output, limit.index);
    } else if ((limit.kind == LimitKind::kInput || limit.kind == LimitKind::kInputRate) &&
               (suits_roles || orders.roles()[limit.index] == Role::kUsual)) {
      const Orders::Input& input = orders.input(limit.index);
      range = limit.kind == LimitKind::kInputRate ? input.rate : input.reach;
      if (std::isinf(range.min)) range.min = std::min(limit.min, range.max);
      if (std::isinf(range.max)) range.max = std::max(limit.max, range.min);
    }
    set(r, range);
    if (limit.kind == LimitKind::kInput && !limit.pinned) {
      const bool stopped = range.min == range.max || orders.input(limit.index).rate == safe::Range{0, 0};
      changed_ = std::exchange(problem_.limits[r].stopped, stopped) != stopped || changed_;
    }
    const double width = std::max(range.max - range.min, kNarrowest * limit.near_span);
    problem_.limits[r].near_span = limit.pinned ? limit.near_span : std::min(limit.near_span, width);
    problem_.limits[r].span = limit.pinned ? limit.span : std::min(limit.span, width);
  }
  safe::InputLimits& safe = problem_.inputs.limits;
  for (Index j = 0; j < problem_.m; ++j) {
    const Orders::Input& input = orders.input(j);
    changed_ = changed_ || !(safe.input[j] == input.range && safe.rate[j] == input.rate);
    safe.input[j] = input.range;
    safe.rate[j] = input.rate;
  }
  return changed_;
}

bool LimitsInForce::stop_at(const Vector& target, const Orders& orders) {
  changed_ = false;
  for (Index r = 0; r < std::ssize(problem_.limits); ++r) {
    const Limit& limit = problem_.limits[r];
    if (limit.kind != LimitKind::kInput || limit.pinned) continue;
    const double stop = std::clamp(target(limit.index), limit.min, limit.max);
    const safe::Range rate = orders.input(limit.index).rate;
    set(r, {rate.max == 0 ? stop : limit.min, rate.min == 0 ? stop : limit.max});
  }
  return changed_;
}

}  // namespace clqr::core
