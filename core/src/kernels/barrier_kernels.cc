// Compiled once for each kernel set, as kernels.cc is.

#include "kernels/barrier_kernels.h"

#include "kernels/lanes.h"

namespace clqr::core {
namespace {

// The value where the bound is finite, and else zero.
CLQR_INLINE inline Lanes where_limited(Lanes signed_bound, Lanes value) {
  return signed_bound < __builtin_inf() ? value : Lanes{};
}

// Each side is first given the steps that it would take if y stayed where it is.
BarrierErrors pose(const BarrierView& view, double centre, bool corrected) {
  const BarrierView v = view;
  Lanes infeasibility = {};
  Lanes products = {};
  for (int i = 0; i < v.count; i += kLanes) {
    const Lanes multiplier = load(v.multiplier + i);
    const Lanes softness = load(v.softness + i);
    const Lanes y = load(v.signal + i) - softness * multiplier;
    Lanes stiffness = {};
    Lanes imbalance = -multiplier;
    const auto take = [&](const BarrierSide& side, double sign) CLQR_INLINE {
      const Lanes bound = sign * load(side.bound + i);
      const Lanes slack = load(side.slack + i);
      const Lanes dual = load(side.dual + i);
      const Lanes per_slack = 1 / slack;
      const Lanes residual = where_limited(bound, bound - sign * y - slack);
      const Lanes product = centre - (corrected ? load(side.slack_step + i) * load(side.dual_step + i) : Lanes{});
      const Lanes next_dual = where_limited(bound, (product - dual * residual) * per_slack);
      store(side.slack_step + i, residual);
      store(side.dual_step + i, next_dual - dual);
      stiffness += dual * per_slack;
      imbalance += sign * next_dual;
      products += slack * dual;
      infeasibility = larger(-residual * load(v.per_room + i), infeasibility);
    };
    take(v.max, 1);
    take(v.min, -1);
    const Lanes share = 1 / (1 + stiffness * (softness + v.proximal));
    store(v.weight + i, stiffness * share < v.least_weight ? Lanes{} : stiffness * share);
    store(v.pull + i, imbalance * share);
  }
  return {largest(infeasibility), total(products)};
}

BarrierStep complete(const BarrierView& view) {
  const BarrierView v = view;
  Lanes shrinking = {};
  Lanes slope = {};
  Lanes bend = {};
  Lanes effort_slope = {};
  Lanes effort_bend = {};
  for (int i = 0; i < v.count; i += kLanes) {
    const Lanes change = load(v.change + i);
    const Lanes push = load(v.pull + i) + load(v.weight + i) * change;
    const Lanes move = change - (load(v.softness + i) + v.proximal) * push;
    store(v.pull + i, push);
    effort_slope -= 2 * load(v.multiplier + i) * change;
    effort_bend -= push * change;
    const auto take = [&](const BarrierSide& side, double sign) CLQR_INLINE {
      const Lanes slack = load(side.slack + i);
      const Lanes dual = load(side.dual + i);
      const Lanes per_product = dual > 0 ? 1 / (slack * dual) : Lanes{};
      const Lanes slack_step = dual > 0 ? load(side.slack_step + i) - sign * move : Lanes{};
      const Lanes dual_step = load(side.dual_step + i) + sign * move * dual * (dual * per_product);
      store(side.slack_step + i, slack_step);
      store(side.dual_step + i, dual_step);
      shrinking = larger(larger(-slack_step * dual, -dual_step * slack) * per_product, shrinking);
      slope += slack_step * dual + dual_step * slack;
      bend += slack_step * dual_step;
    };
    take(v.max, 1);
    take(v.min, -1);
  }
  return {1 / largest(shrinking), total(slope), total(bend), total(effort_slope), total(effort_bend)};
}

void advance(const BarrierView& view, double length) {
  const BarrierView v = view;
  for (int i = 0; i < v.count; i += kLanes) {
    const auto add = [&](double* value, const double* step)
                         CLQR_INLINE { store(value + i, load(value + i) + length * load(step + i)); };
    // Towards the solution, a binding limit loses its slack faster than its dual.
    const auto binds = [&](const BarrierSide& side) CLQR_INLINE {
      return load(side.slack_step + i) * load(side.dual + i) < load(side.dual_step + i) * load(side.slack + i);
    };
    add(v.signal, v.change);
    add(v.multiplier, v.pull);
    const Lanes multiplier = load(v.multiplier + i);
    store(v.side + i, (binds(v.max) & (multiplier > 0)) ? 1 : (binds(v.min) & (multiplier < 0)) ? -1 : Lanes{});
    add(v.max.slack, v.max.slack_step);
    add(v.max.dual, v.max.dual_step);
    add(v.min.slack, v.min.slack_step);
    add(v.min.dual, v.min.dual_step);
  }
}

}  // namespace

namespace kernel_set {
extern const BarrierKernels CLQR_TABLE(_barrier) = {pose, complete, advance};
}  // namespace kernel_set

}  // namespace clqr::core
