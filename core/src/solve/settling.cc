#include "solve/settling.h"

namespace clqr::core {
namespace {

// The slower tests are made once in so many steps.
constexpr int kStepsPerTest = 8;

// Clipping has made the law unstable if its cost to go rises to this many times the least so far. It then says nothing
// about the later steps.
constexpr double kLostGround = 10;

double cost_to_go(const Factorization& law, const double* state, double* scratch) {
  kernels->multiply(law.cost.panel(), state, scratch);
  return Eigen::Map<const Vector>(state, law.n).dot(Eigen::Map<const Vector>(scratch, law.n));
}

}  // namespace

// Rates are not clipped, since that makes many a slow plant cycle under its LQ law.
Settling settle(const Factorization& law, const SignalBounds& bounds, const double* state, int most_steps, Meter& meter,
                Buffer& scratch) {
  grow(scratch, 3 * static_cast<std::size_t>(law.stride));
  double* now = scratch.data();
  double* next = now + law.stride;
  double* spare = next + law.stride;
  std::copy_n(state, law.n, now);
  const Tail& tail = law.tail;
  double least_cost = kInfinity;
  Settling found;
  for (int step = 0; step < most_steps; ++step, std::swap(now, next)) {
    if (step % kStepsPerTest == 0) {
      const double cost = cost_to_go(law, now, spare);
      least_cost = std::min(least_cost, cost);
      if (!(cost <= kLostGround * least_cost) || !meter.spend(1.0 * kStepsPerTest * law.n * law.stride)) break;
      if ((step == 0 || step > found.steps) && kernels->encloses(bounds.outer_view(), tail.basis.panel(),
                                                                 tail.centre.panel(), tail.radius.panel(), now, spare))
        break;
    }
    kernels->multiply(law.forward.columns(0, law.n), now, next);
    const int known = found.limits;
    const auto way_back = [&](int entry) {
      const double way = std::min(std::max(next[entry], bounds.lo[entry]), bounds.hi[entry]) - next[entry];
      const bool counts = std::abs(way) * bounds.per_room[entry] > Tolerance().accept;
      found.limits += counts ? 1 : 0;
      return counts ? way : 0;
    };
    for (int j = 0; j < law.m; ++j) spare[j] = way_back(law.regulator.first_input + j);
    if (found.limits > known) kernels->multiply_add(law.open.columns(law.n, law.m), spare, next);
    for (const int entry : law.regulator.limited) way_back(entry);
    if (found.limits > known) found.steps = step + 1;
  }
  return found;
}

}  // namespace clqr::core
