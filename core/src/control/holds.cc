#include "control/holds.h"

#include <cmath>

namespace clqr::core {
namespace {

// A limit with less than this share left of its normal repeats the ones before it.
constexpr double kRepeatedHold = 1e-7;

// The prices explain the cost's gradient if they leave no more than this share of it.
constexpr double kExplained = 1e-7;

// A price that is a choice is at least that of a setpoint this share of the span beyond the limit. A lower one makes
// the plan longer, and a higher one keeps the input at its limit while the output is past its setpoint.
constexpr double kLeastExcess = 1e-3;

}  // namespace

Holds::Holds(const Problem& problem)
    : problem_(problem), let_go_(problem.limits.size()), price_(problem.factorization->stride) {}

void Holds::choose(TargetSelector& selector, const TargetLimits& limits, const SteadyCost& cost) {
  clear();
  if (limits.touches().empty()) [[likely]]
    return;

  // Where limits repeat each other, those that stood in the target's way have the prices.
  candidates_.clear();
  for (const bool obstacles : {true, false}) {
    for (const auto& [limit, side] : limits.touches()) {
      if (problem_.limits[limit].holdable() && selector.is_obstacle(limit) == obstacles) candidates_.push_back(limit);
    }
  }
  selector.remove_needed(candidates_);
  pick(limits, cost);

  wanted_ = nullptr;
  if (!holds_.empty() && selector.is_held_back() &&
      !(selector.only_inputs_hold_back() && fit_prices(selector.unlimited(), selector.point(), cost))) {
    wanted_ = selector.only_inputs_hold_back() ? &selector.unlimited() : &selector.with_unlimited_inputs();
    fit_prices(*wanted_, selector.point(), cost);
    for (Hold& hold : holds_) {
      hold.price = std::max(hold.price, kLeastExcess * problem_.limits[hold.limit].near_span / hold.sensitivity);
    }
  }
  std::ranges::sort(holds_, {}, &Hold::entry);
  for (Hold& hold : holds_) hold.held = hold.price > 0 || !let_go_[hold.limit];
  write_prices();
}

void Holds::pick(const TargetLimits& limits, const SteadyCost& cost) {
  const Index size = cost.basis.cols();
  directions_.resize(size, size + 1);
  triangle_.resize(size + 1, size + 1);
  for (const int limit : candidates_) {
    const Index k = std::ssize(holds_);
    const Side side = std::ranges::find(limits.touches(), limit, &TargetLimits::Touch::limit)->side;
    auto normal = directions_.col(k);
    normal.noalias() = cost.basis.transpose().lazyProduct(problem_.steady.quantities.row(limit).transpose());
    normal *= sign_of(side);
    const double length = normal.norm();
    for (Index j = 0; j < k; ++j) normal -= (triangle_(j, k) = directions_.col(j).dot(normal)) * directions_.col(j);
    if (!(normal.norm() > kRepeatedHold * length) || k == size) continue;
    normal /= triangle_(k, k) = normal.norm();
    holds_.push_back({limit, problem_.limits[limit].entry, side, 0, true, length * length});
  }
}

// The multipliers of the cheapest steady state on these limits, with the cost measured from the wanted one. True if
// that steady state is the target and none of them is negative.
bool Holds::fit_prices(const Vector& wanted, const Vector& target, const SteadyCost& cost) {
  const Index count = std::ssize(holds_);
  gap_ = wanted - target;
  gradient_.noalias() = cost.coordinates.lazyProduct(gap_);
  along_.resize(gradient_.size());
  const double rounding = kExplained * gradient_.norm();
  for (Index k = 0; k < count; ++k) gradient_ -= (along_(k) = directions_.col(k).dot(gradient_)) * directions_.col(k);
  bool exact = gradient_.norm() <= rounding;
  for (Index k = count - 1; k >= 0; --k) {
    for (Index j = k + 1; j < count; ++j) along_(k) -= triangle_(k, j) * along_(j);
    along_(k) /= triangle_(k, k);
    const double share = along_(k) * std::sqrt(holds_[k].sensitivity);
    holds_[k].price = share > rounding ? along_(k) : 0;
    exact = exact && share >= -rounding;
  }
  return exact;
}

// A held limit's multiplier is its price plus the tail's last entries. The held inputs were at their limits before.
void Holds::raise_prices(const TargetSelector& selector, const Factorization& tail) {
  if (wanted_ == nullptr) return;
  gap_ = *wanted_ - selector.point();
  for (int entry = problem_.factorization->width; Hold& hold : holds_) {
    const double change = tail.regulator.E.row(entry++).head(problem_.n).dot(gap_.head(problem_.n));
    hold.price = std::max(hold.price, -sign_of(hold.side) * change);
  }
  write_prices();
}

void Holds::clear() {
  for (const Hold& hold : holds_) price_[hold.entry] = 0;
  holds_.clear();
}

void Holds::flip(Hold& hold) {
  let_go_[hold.limit] = hold.held;
  hold.held = !hold.held;
}

void Holds::write_prices() {
  for (const Hold& hold : holds_) price_[hold.entry] = sign_of(hold.side) * hold.price;
}

}  // namespace clqr::core
