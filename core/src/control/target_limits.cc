#include "control/target_limits.h"

#include <cmath>

#include "solve/task.h"

namespace clqr::core {
namespace {

// The target touches a limit if its room is within this share of the span: half of what the final check accepts.
constexpr double kTouch = Tolerance().accept / 2;

// A limit that is near but not touched has its errors measured in at least this share of its span.
constexpr double kLeastRoom = 1e-3;

// A span counts as at most this many times the size of the plan, and at least that share of it. At the lower end, the
// check still accepts errors of a hundred thousand times the plan's rounding.
constexpr double kMostSpan = 10;
constexpr double kLeastSpan = 1e-4;

// A plan counts as at least this share of the target's own size, whose rounding it inherits, and never as nothing.
constexpr double kLeastExtent = 1e-6;
constexpr double kNextToNothing = 1e-100;

// What a one-way quantity overshoots within its tolerance, the law after the plan takes back through the members. With
// this share of their room, that stays within theirs.
constexpr double kOneWayRoom = 0.1;

}  // namespace

TargetLimits::TargetLimits(const Problem& problem) : problem_(problem), bounds_(*problem.factorization) {
  for (const Limit& limit : problem.limits) bounds_.softness[limit.entry] = limit.softness;
  close_.reserve(problem.limits.size());
  touches_.reserve(2 * problem.limits.size());
  one_way_.reserve(problem.one_way.size());
}

void TargetLimits::set_target(const TargetSelector& selector) {
  bounds_.input_lo = input_lo_ = problem_.inputs.hull_lo - selector.target().input;
  bounds_.input_hi = input_hi_ = problem_.inputs.hull_hi - selector.target().input;
  const double size = selector.point().cwiseQuotient(problem_.steady.units).lpNorm<Eigen::Infinity>();
  least_extent_ = std::max(kLeastExtent * size, kNextToNothing);
  close_.clear();
  touches_.clear();
  one_way_.clear();
  for (int r = 0; r < std::ssize(problem_.limits); ++r) {
    const Limit& limit = problem_.limits[r];
    if (limit.pinned) continue;
    BySide room;
    for (const Side side : {Side::kMin, Side::kMax}) {
      const double widening = selector.widening(r, side);
      room[side] = widening > 0 ? widening : std::max(selector.room(r, side), 0.0);
    }
    const double nearer = std::min(room.min, room.max);
    if (limit.kind == LimitKind::kInputRate) {
      bounds_.rate_lo(limit.index) = limit.min;
      bounds_.rate_hi(limit.index) = limit.max;
      bounds_.set(limit.entry, -room.min, room.max, nearer > 0 ? nearer : limit.near_span);
    } else if (nearer > kLeastRoom * limit.largest_span) {
      bounds_.set(limit.entry, -room.min, room.max, nearer);
    } else {
      close_.push_back({r, room});
    }
  }
  for (const OneWay& quantity : problem_.one_way) bounds_.remove(quantity.entry);
}

void TargetLimits::measure_close_limits(const double* x0, bool has_course) {
  const Factorization& f = *problem_.factorization;
  double extent = least_extent_;  // Of the plan, in balanced units.
  for (int i = 0; i < f.n; ++i) extent = std::max(extent, std::abs(x0[i]) / f.units(i));
  touches_.clear();
  bounds_.input_lo = input_lo_;
  bounds_.input_hi = input_hi_;
  for (const Close& close : close_) {
    // A course can take the plan anywhere within its limits, however near the target it starts.
    const double whole = problem_.limits[close.limit].near_span / (kMostSpan * problem_.steady.size(close.limit));
    set_close_limit(close, std::min(has_course ? std::max(extent, whole) : extent, 1 / kNextToNothing));
  }
  one_way_.clear();
  for (int number = 0; number < std::ssize(problem_.one_way); ++number) set_one_way(number);
}

void TargetLimits::set_close_limit(const Close& close, double extent) {
  const Limit& limit = problem_.limits[close.limit];
  const double size = extent * problem_.steady.size(close.limit);
  const double against_rounding = std::min(kLeastSpan * size, kLeastRoom * limit.largest_span);
  const double at_rest = std::isfinite(limit.largest_span) ? kLeastRoom * limit.near_span : 0;
  const double width = std::min(limit.max - limit.min, limit.largest_span);
  const double span = std::max({std::min(width, kMostSpan * size), against_rounding, at_rest});

  BySide room = close.room;
  const Side side = room.max < room.min ? Side::kMax : Side::kMin;
  if (room[side] > kTouch * span) {
    bounds_.set(limit.entry, -room.min, room.max, std::max({room[side], kLeastRoom * span, against_rounding}));
    return;
  }
  touches_.push_back({close.limit, side});
  if (limit.min == limit.max && side == Side::kMin) touches_.push_back({close.limit, Side::kMax});
  if (limit.on_inputs) room[side] = 0;
  bounds_.set(limit.entry, -room.min, room.max, span);

  // No proof may rest on less than the check would accept.
  if (limit.kind != LimitKind::kInput) return;
  (side == Side::kMax ? bounds_.input_hi : bounds_.input_lo)(limit.index) += sign_of(side) * Tolerance().aim * span;
}

void TargetLimits::set_one_way(int number) {
  const Factorization& f = *problem_.factorization;
  const OneWay& quantity = problem_.one_way[number];
  double room = kInfinity;
  for (const OneWay::Member& member : quantity.members) {
    const auto same = [&](const Touch& touch) { return touch.limit == member.limit && touch.side == member.side; };
    if (std::ranges::none_of(touches_, same)) return bounds_.remove(quantity.entry);
    const int entry = problem_.limits[member.limit].entry;
    room = std::min(room, f.scale(quantity.entry) * f.per_scale(entry) / bounds_.per_room[entry]);
  }
  bounds_.set(quantity.entry, -kInfinity, 0, kOneWayRoom * room);
  one_way_.push_back(number);
}

}  // namespace clqr::core
