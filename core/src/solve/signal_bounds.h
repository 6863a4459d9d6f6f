#pragma once

#include "design/factorization.h"
#include "solve/course.h"

namespace clqr::core {

// The limits as seen from the target, for each entry of the signal: lo ≤ 0 ≤ hi, either of which may be infinite.
// During a course's steps its own take their place, and those need not hold the target.
struct SignalBounds {
  explicit SignalBounds(const Factorization& f)
      : lo(f.stride, -kInfinity),
        hi(f.stride, kInfinity),
        outer_lo(lo),
        outer_hi(hi),
        softness(f.stride),
        per_room(f.stride, 1),
        input_lo(Vector::Constant(f.m, -kInfinity)),
        input_hi(-input_lo),
        rate_lo(input_lo),
        rate_hi(input_hi),
        width(f.width) {}

  // The room is the unit of the entry's errors. It is positive and finite.
  void set(int entry, double low, double high, double room) {
    ++revision;
    lo[entry] = low;
    hi[entry] = high;
    outer_lo[entry] = low - kSettledError * room;
    outer_hi[entry] = high + kSettledError * room;
    per_room[entry] = 1 / room;
  }

  void remove(int entry) { set(entry, -kInfinity, kInfinity, 1); }
  bool limits(int entry) const { return lo[entry] > -kInfinity || hi[entry] < kInfinity; }

  // Takes the other's limits for a signal that may be longer. The further entries have none.
  void assign_longer(const SignalBounds& other, const Factorization& f) {
    *this = other;
    width = f.width;
    follow(nullptr, f);
    for (Buffer* buffer : {&lo, &hi, &outer_lo, &outer_hi, &softness, &per_room}) buffer->resize(f.stride);
    for (int entry = other.width; entry < f.stride; ++entry) remove(entry);
  }

  // The limit on the side that the sign names.
  double bound(int entry, double sign) const { return sign > 0 ? hi[entry] : lo[entry]; }

  // The course must outlive its use here. Null for none.
  void follow(const Course* ahead, const Factorization& f) {
    revision += course != nullptr || ahead != nullptr ? 1 : 0;
    course = ahead;
    varying = ahead != nullptr ? ahead->steps * f.stride : 0;
  }
  int course_steps() const { return course != nullptr ? course->steps : 0; }
  std::span<const double> forcing() const {
    return {course != nullptr ? course->forcing.data() : nullptr, static_cast<std::size_t>(varying)};
  }

  // The limits at a position, which is one of the entry's.
  double lo_at(int position, int entry) const { return position < varying ? course->lo[position] : lo[entry]; }
  double hi_at(int position, int entry) const { return position < varying ? course->hi[position] : hi[entry]; }
  double bound_at(int position, int entry, double sign) const {
    return sign > 0 ? hi_at(position, entry) : lo_at(position, entry);
  }

  // The sign of the side that a signal is beyond.
  double side_at(int position, int entry, double signal) const { return signal > hi_at(position, entry) ? 1 : -1; }

  // Whether the target lies on that limit, or so near it that the room is not their distance.
  bool touches(int entry, double sign) const { return 2 * std::abs(bound(entry, sign)) * per_room[entry] < 1; }

  BoundsView view() const {
    return {lo.data(), hi.data(), softness.data(), per_room.data(), width, static_cast<int>(lo.size())};
  }

  BoundsView course_view() const {
    return {course->lo.data(),
            course->hi.data(),
            softness.data(),
            per_room.data(),
            width,
            static_cast<int>(lo.size()),
            true};
  }

  // The limits that the rest of a plan is shown to keep for ever. A signal that comes to rest on its limit could never
  // be shown to keep that limit exactly.
  static constexpr double kSettledError = 1e-9;
  BoundsView outer_view() const {
    return {outer_lo.data(), outer_hi.data(), softness.data(), per_room.data(), width, static_cast<int>(lo.size())};
  }

  std::size_t bytes() const { return bytes_of(lo, hi, outer_lo, outer_hi, softness, per_room); }

  Buffer lo, hi;
  Buffer outer_lo, outer_hi;
  Buffer softness;  // 1 / weight for a soft limit, which a multiplier μ breaks by softness·μ. Zero for a hard one.
  Buffer per_room;  // Errors are measured in units of room: as a rule, the distance from the target to the nearer side.

  // A box that holds every input which the hard limits allow, and one that holds every move.
  Vector input_lo, input_hi, rate_lo, rate_hi;

  const Course* course = nullptr;
  int varying = 0;  // The positions of its steps.

  int width;
  std::uint64_t revision = 0;  // Rises whenever a limit is set.
};

}  // namespace clqr::core
