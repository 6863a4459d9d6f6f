#include "control/plan.h"

#include <cmath>

#include "solve/task.h"

namespace clqr::core {
namespace {

constexpr double kLargest = std::numeric_limits<double>::max();

// Violations below this fraction of a limit's span are rounding.
constexpr double kLeastReported = 1e-10;

}  // namespace

PlanWriter::PlanWriter(const Problem& problem)
    : problem_(problem),
      any_soft_(std::ranges::any_of(problem.limits, [](const Limit& limit) { return limit.softness > 0; })),
      rate_entries_(problem.m, -1),
      row_size_(padded(std::max(problem.n, problem.m))),
      frame_(6 * static_cast<std::size_t>(row_size_)) {
  for (const Limit& limit : problem.limits) {
    if (limit.kind == LimitKind::kInputRate) rate_entries_[limit.index] = limit.entry;
  }
  std::fill_n(row(1), problem.n, -kLargest);
  std::fill_n(row(2), problem.n, kLargest);
  follow_limits(nullptr);
}

// Where clamping does not suffice, the rate limits may have to win.
void PlanWriter::follow_limits(const Orders* scheduled) {
  scheduled_ = scheduled;
  const auto is_limited = [](safe::Range rate) { return rate.min > -kInfinity || rate.max < kInfinity; };
  const safe::InputLimits& limits = problem_.inputs.limits;
  clamping_suffices_ = scheduled == nullptr && limits.rows.empty() && std::ranges::none_of(limits.rate, is_limited);
  for (int j = 0; j < problem_.m; ++j) {
    const auto [min, max] = limits.input[j];
    row(4)[j] = clamping_suffices_ ? std::max(min, -kLargest) : -kLargest;
    row(5)[j] = clamping_suffices_ ? std::min(max, kLargest) : kLargest;
  }
}

void PlanWriter::set_target(const Target& target) {
  std::ranges::copy(target.state, row(0));
  std::ranges::copy(target.input, row(3));
}

// A method meets a binding limit only to its tolerance, on either side, and differently with each set of kernels.
inline void PlanWriter::put_on_limits(int step, const double* mu, const double* previous, double* input) const {
  const Limits& limits = problem_.plant.limits;
  for (int j = 0; j < problem_.m; ++j) {
    const auto own = [&] { return scheduled_ != nullptr && step < scheduled_->steps(); };
    if (const double at_box = mu[problem_.n + j]; at_box != 0) {
      const safe::Range range = own() ? scheduled_->input(j, step).range : range_of(limits.input, j);
      input[j] = at_box > 0 ? range.max : range.min;
    } else if (const double at_rate = rate_entries_[j] < 0 ? 0 : mu[rate_entries_[j]]; at_rate != 0) {
      const safe::Range rate = own() ? scheduled_->input(j, step).rate : range_of(limits.input_rate, j);
      input[j] = previous[j] + (at_rate > 0 ? rate.max : rate.min);
    }
  }
}

// A plan without multipliers tells only by its values which limits bind.
void PlanWriter::put_on_near_limits(double* input) const {
  for (const Limit& limit : problem_.limits) {
    if (limit.kind != LimitKind::kInput) continue;
    for (const double bound : {limit.min, limit.max}) {
      if (std::abs(input[limit.index] - bound) <= Tolerance().aim * limit.near_span) input[limit.index] = bound;
    }
  }
}

void PlanWriter::write_plan(const Trajectory& plan, const Multipliers* mu, std::span<const double> state,
                            const double* previous, safe::SafeInput& safe, Reply& reply) {
  const int n = problem_.n;
  const int m = problem_.m;
  const int stride = problem_.factorization->stride;
  const std::size_t steps = plan.steps;
  grow(states_, (steps + 1) * n + kPad);
  grow(inputs_, steps * m + kPad);
  for (int i = 0; i < n; ++i) states_[i] = state[i];
  kernels->unpack({plan.signals, n, plan.steps, stride}, row(0), row(1), row(2), states_.data() + n);
  kernels->unpack({plan.signals + n, m, plan.steps, stride}, row(3), row(4), row(5), inputs_.data());
  const int binding = mu != nullptr ? std::min(mu->steps(), plan.steps) : plan.steps;
  double* input = inputs_.data();
  for (int step = 0; step < (clamping_suffices_ ? binding : plan.steps); ++step, previous = input, input += m) {
    if (mu == nullptr) put_on_near_limits(input);
    if (mu != nullptr && step < binding) put_on_limits(step, mu->data() + step * stride, previous, input);
    if (scheduled_ != nullptr) scheduled_->set_step(step, safe);
    if (!clamping_suffices_) safe.make_safe(input, previous);
  }
  reply.input = {inputs_.data(), static_cast<std::size_t>(m)};
  reply.inputs = {inputs_.data(), steps * m};
  reply.states = {states_.data(), (steps + 1) * n};
}

// For a limit that the target breaks by that much: the steps after the plan at which the law first breaks it too.
int PlanWriter::steps_until_broken(const Trajectory& plan, const Factorization& law, int entry, double sign,
                                   double at_rest) {
  constexpr int kFarthest = 10'000;
  grow(later_, 2 * static_cast<std::size_t>(law.stride));
  double* now = later_.data();
  double* next = now + law.stride;
  std::copy_n(plan.signals + (plan.steps + plan.later_steps - 1) * problem_.factorization->stride, law.n, now);
  for (int step = 1; step < kFarthest; ++step, std::swap(now, next)) {
    kernels->multiply(law.forward.columns(0, law.n), now, next);
    if (at_rest + sign * next[entry] > 0) return step;
  }
  return kFarthest;
}

void PlanWriter::write_violations(const Trajectory& plan, const Multipliers* mu, const TargetSelector& target,
                                  const Outlook* outlook, const Factorization& law, Reply& reply) {
  const bool hard_too = mu == nullptr;
  if (!hard_too && !any_soft_) return;
  const int stride = problem_.factorization->stride;
  reply.violations.reserve(2 * problem_.limits.size());
  for (Index r = 0; r < std::ssize(problem_.limits); ++r) {
    const Limit& limit = problem_.limits[r];
    if (limit.softness == 0 && !hard_too) continue;
    for (const Side side : {Side::kMin, Side::kMax}) {
      const double sign = side == Side::kMax ? 1 : -1;
      const double at_rest = sign * (target.at_rest(r) - (side == Side::kMax ? limit.max : limit.min));
      if (std::isinf(at_rest)) continue;
      Violation violation{limit.side(side), 0, 0, -1, -1};
      const auto note = [&](int step, double amount) {
        if (!(amount > kLeastReported * limit.near_span)) return;
        if (violation.first_step < 0) violation.first_step = step;
        violation.last_step = step;
        if (amount <= violation.amount) return;
        violation.amount = std::min(amount, kLargest);
        violation.step = step;
      };
      // An optimal plan breaks a limit only where it has a multiplier, unless the limit was widened to the target.
      const bool by_multipliers = mu != nullptr && at_rest <= 0 && target.widening(r, side) == 0;
      const int steps =
          std::min(plan.steps + plan.later_steps, by_multipliers ? mu->steps() : plan.steps + plan.later_steps);
      const auto may_break = [&](int i) { return !by_multipliers || sign * (*mu)[i * stride + limit.entry] > 0; };
      int i = 0;
      if (outlook != nullptr && limit.kind != LimitKind::kLinear && !limit.pinned) {
        const PreviewBounds& tables = of_kind(outlook->preview().limits, limit.kind);
        const RangeByRow ranges = outlook->ranges(limit.kind, limit.index);
        const int own = std::min(
            {steps, outlook->steps(), static_cast<int>((side == Side::kMax ? tables.max : tables.min).rows())});
        for (; i < own; ++i) {
          if (!may_break(i)) continue;
          const auto [min, max] = ranges(i + limit.delay);
          const double value = target.at_rest(r) + plan.signals[i * stride + limit.entry];
          note(i + limit.delay, side == Side::kMax ? value - max : min - value);
        }
      }
      for (; i < steps; ++i) {
        if (may_break(i)) note(i + limit.delay, at_rest + sign * plan.signals[i * stride + limit.entry]);
      }
      if (!limit.on_inputs && at_rest > kLeastReported * limit.near_span) {
        const int later = violation.first_step < 0 ? steps_until_broken(plan, law, limit.entry, sign, at_rest) : 0;
        note(steps - 1 + later + limit.delay, at_rest);
      }
      if (violation.first_step >= 0) reply.violations.push_back(violation);
    }
  }
}

}  // namespace clqr::core
