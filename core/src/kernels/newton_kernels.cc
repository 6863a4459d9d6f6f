// Compiled once for each kernel set, as kernels.cc is.

#include "kernels/newton_kernels.h"

#include "kernels/lanes.h"

namespace clqr::core {
namespace {

void pose(const NewtonView& view, double proximal, double clipped) {
  const NewtonView v = view;
  const Lanes endless = Lanes{} + __builtin_inf();
  for (int i = 0; i < v.count; i += kLanes) {
    const Lanes side = load(v.side + i);
    const Lanes softness = load(v.softness + i);
    const Lanes multiplier = load(v.multiplier + i);
    const Lanes over = load(v.signal + i) - load(v.hi + i);
    const Lanes under = load(v.signal + i) - load(v.lo + i);
    const Lanes weight = 1 / (softness + proximal);
    const Lanes slack = softness > 0 ? endless : clipped / load(v.per_room + i);
    store(v.most + i, side > 0 ? endless : slack - over);
    store(v.least + i, side < 0 ? -endless : -slack - under);
    store(v.weight + i, side != 0 ? weight : Lanes{});
    store(v.pull + i, side != 0 ? weight * ((side > 0 ? over : under) - softness * multiplier) : -multiplier);
  }
}

int complete(const NewtonView& view, double entering, int* wrong) {
  const NewtonView v = view;
  int count = 0;
  for (int i = 0; i < v.count; i += kLanes) {
    const Lanes side = load(v.side + i);
    const Lanes push = load(v.pull + i) + load(v.weight + i) * load(v.step + i);
    const Lanes next = load(v.multiplier + i) + push;
    const Lanes signal = load(v.signal + i) + load(v.step + i);
    const Bits over = (side <= 0) & ((signal - load(v.hi + i)) * load(v.per_room + i) > entering);
    const Bits under = (side >= 0) & ((load(v.lo + i) - signal) * load(v.per_room + i) > entering);
    store(v.pull + i, push);
    store(v.next + i, next);
    store(v.broken + i, over ? 1 : under ? -1 : Lanes{});
    count = append(above(Lanes{}, side * next), i, wrong, count);
  }
  return count;
}

NewtonChanges revise(const NewtonView& view, bool takes_in) {
  const NewtonView v = view;
  Lanes changes = {};
  Lanes last_active = {};
  Lanes row = __builtin_convertvector(kLaneNumbers, Lanes);
  for (int i = 0; i < v.count; i += kLanes, row += kLanes) {
    const Lanes was = load(v.side + i);
    const Lanes broken = takes_in ? load(v.broken + i) : Lanes{};
    const Lanes side = broken != 0 ? broken : was * load(v.next + i) > 0 ? was : Lanes{};
    store(v.side + i, side);
    changes += side != was ? 1 : Lanes{};
    last_active = side != 0 ? row : last_active;
  }
  return {static_cast<int>(total(changes)), static_cast<int>(largest(last_active))};
}

}  // namespace

namespace kernel_set {
extern const NewtonKernels CLQR_TABLE(_newton) = {pose, complete, revise};
}  // namespace kernel_set

}  // namespace clqr::core
