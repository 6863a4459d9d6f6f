#include "solve/settling.h"

#include <bit>
#include <cmath>

namespace clqr::core {
namespace {

// The slower tests are made once in so many steps.
constexpr int kStepsPerTest = 8;

// Clipping has made the law unstable if its cost to go rises to this many times the least so far. It then says nothing
// about the later steps.
constexpr double kLostGround = 10;

// Clipping can also leave the plant at rest short of its target, as past the setpoint of a tank that can only be
// filled, or keep it in a cycle. So from the first number of steps on, the cost must change by this share each time
// that the steps double. From the second on, its least value must. A lag of 100,000 samples still does.
constexpr int kFirstReview = 64;
constexpr int kFirstStrictReview = 2048;
constexpr double kLeastChangePerStep = 2e-6;

// Watches the cost to go, at steps that rise by kStepsPerTest.
class Headway {
 public:
  void note(int step, double cost) {
    least_ = std::min(least_, cost);
    unstable = !(cost <= kLostGround * least_);
    if (step < kFirstReview / 2 || !std::has_single_bit(static_cast<unsigned>(step))) return;
    const double change = step >= kFirstStrictReview ? reviewed_least_ - least_ : std::abs(reviewed_ - cost);
    stuck = change < kLeastChangePerStep * step * cost;
    reviewed_ = cost;
    reviewed_least_ = least_;
  }

  bool unstable = false, stuck = false;

 private:
  double least_ = kInfinity, reviewed_ = kInfinity, reviewed_least_ = kInfinity;
};

}  // namespace

// Rates are not clipped, since that makes many a slow plant cycle under its LQ law.
Settling settle(const Factorization& law, const SignalBounds& bounds, const double* state, int most_steps, Meter& meter,
                Buffer& scratch, int most_quiet) {
  grow(scratch, 3 * static_cast<std::size_t>(law.stride));
  double* now = scratch.data();
  double* next = now + law.stride;
  double* spare = next + law.stride;
  std::copy_n(state, law.n, now);
  Headway headway;
  Settling found;
  for (int step = 0; step < most_steps; ++step, std::swap(now, next)) {
    if (step % kStepsPerTest == 0) {
      headway.note(step, law.cost_to_go(now, spare));
      if (headway.stuck && found.steps > step / 2) return {std::min(found.steps, kStepsPerTest), 0};
      if (headway.unstable || step - found.steps > most_quiet || !meter.spend(1.0 * kStepsPerTest * law.n * law.stride))
        break;
      if ((step == 0 || step > found.steps) && law.tail.encloses(bounds.outer_view(), now, spare)) break;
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
