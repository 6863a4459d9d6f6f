#pragma once

#include "design/factorization.h"

namespace clqr::core {

// The limits as seen from the target, for each entry of the signal: lo < 0 < hi, either of which may be infinite.
struct Corridor {
  explicit Corridor(const Factorization& f)
      : lo(f.stride, -kInfinity),
        hi(f.stride, kInfinity),
        softness(f.stride),
        per_room(f.stride, 1),
        input_lo(Vector::Constant(f.m, -kInfinity)),
        input_hi(-input_lo),
        rate_lo(input_lo),
        rate_hi(input_hi),
        width(f.width) {}

  void set(int entry, double low, double high) {
    ++revision;
    lo[entry] = low;
    hi[entry] = high;
    per_room[entry] = 1 / std::min(-low, high);
  }

  // The limit on the side that the sign names.
  double bound(int entry, double sign) const { return sign > 0 ? hi[entry] : lo[entry]; }

  CorridorView view() const {
    return {lo.data(), hi.data(), softness.data(), per_room.data(), width, static_cast<int>(lo.size())};
  }

  Buffer lo, hi;
  Buffer softness;  // 1 / weight for a soft limit, which a multiplier μ breaks by softness·μ. Zero for a hard one.
  Buffer per_room;  // Errors are measured in units of room: the distance from the target to the nearer side.

  // A box that holds every input which the hard limits allow, and one that holds every move.
  Vector input_lo, input_hi, rate_lo, rate_hi;

  int width;
  std::uint64_t revision = 0;  // Rises whenever a limit is set.
};

}  // namespace clqr::core
