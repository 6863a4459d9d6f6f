#include "safe/safe_input.h"

#include <algorithm>
#include <cmath>

namespace clqr::safe::inline CLQR_SAFE_COPY {
namespace {

// How far a row that cannot hold gives way for the price of a unit move. Small, so that the rows come first.
constexpr double kGive = 1e-4;

// A row must hold however its sum is rounded, which is within the first share of its terms. It may pass its bound by
// the second share of that bound. A move aims inside by the third share of both.
constexpr double kSumRounding = 1e-15;
constexpr double kBoundRounding = 1e-13;
constexpr double kInset = 1e-13;

// A move from far away lands with rounding of its own size, which the next one removes.
constexpr int kMostMoves = 4;

// A one-sided limit's span is its distance from the operating point.
double span_of(Range range, double operating) {
  if (std::isfinite(range.max - range.min)) return range.max - range.min;
  return std::min(std::abs(range.max - operating), std::abs(range.min - operating));
}

double size_of_terms(std::span<const double> normal, std::span<const double> input) {
  double size = 0;
  for (std::size_t j = 0; j < input.size(); ++j) size += std::abs(normal[j] * input[j]);
  return size;
}

}  // namespace

// Rounded inward, so that the move is possible however it is rounded itself.
Range leading_to(Range range, Range next, Range next_rate) {
  const auto inward = [](double side, double move, double sign) {
    const double start = side - move;
    return move == 0 || std::isinf(start) ? start : start + sign * kSumRounding * (std::abs(side) + std::abs(move));
  };
  const double min = std::clamp(inward(next.min, next_rate.max, 1), range.min, range.max);
  return {min, std::clamp(inward(next.max, next_rate.min, -1), min, range.max)};
}

SafeInput::SafeInput(InputLimits limits)
    : limits_(std::move(limits)), units_(limits_.input.size(), HUGE_VAL), box_(limits_.input) {
  for (std::size_t j = 0; j < units_.size(); ++j) {
    const auto narrow = [&](double span) { units_[j] = span > 0 ? std::min(units_[j], span) : units_[j]; };
    narrow(span_of(limits_.input[j], limits_.operating_input[j]));
    narrow(span_of(limits_.rate[j], 0));
    for (const auto& [normal, range] : limits_.rows) {
      if (normal[j] != 0) narrow(span_of(range, dot(normal, limits_.operating_input)) / std::abs(normal[j]));
    }
    if (std::isinf(units_[j])) units_[j] = 1;
  }
}

// The part of the input limits that the rate limits can reach. False if there is none, and then the nearest point.
bool SafeInput::find_box(const double* previous) {
  bool possible = true;
  for (std::size_t j = 0; j < box_.size(); ++j) {
    const auto [min, max] = box_[j] = limits_.input[j];
    if (previous == nullptr) continue;
    const Range rate = limits_.rate[j];
    Range reach{previous[j] + rate.min, previous[j] + rate.max};  // Rounded inward below.
    if (reach.min - previous[j] < rate.min) reach.min = std::nextafter(reach.min, HUGE_VAL);
    if (reach.max - previous[j] > rate.max) reach.max = std::nextafter(reach.max, -HUGE_VAL);
    box_[j] = {std::clamp(min, reach.min, reach.max), std::clamp(max, reach.min, reach.max)};
    possible = possible && reach.min <= max && reach.max >= min;
  }
  return possible;
}

bool SafeInput::is_well_inside(std::span<const double> input, const double* previous) const {
  const auto inside = [](double value, Range range) { return range.min < value && value < range.max; };
  for (std::size_t j = 0; j < input.size(); ++j) {
    if (!inside(input[j], limits_.input[j]) ||
        (previous != nullptr && !inside(input[j] - previous[j], limits_.rate[j])))
      return false;
  }
  return true;
}

bool SafeInput::make_safe(double* input, const double* previous) {
  const std::span<double> u(input, box_.size());
  if (is_well_inside(u, previous) && keeps_rows(u)) [[likely]]
    return true;
  const bool possible = find_box(previous);
  const auto held = [&](std::size_t j) {
    return std::clamp(previous != nullptr ? previous[j] : limits_.operating_input[j], box_[j].min, box_[j].max);
  };
  for (std::size_t j = 0; j < u.size(); ++j) {
    u[j] = std::clamp(u[j], box_[j].min, box_[j].max);
    if (!std::isfinite(u[j])) u[j] = held(j);
  }
  if (keeps_rows(u)) [[likely]]
    return possible;
  clipped_.assign(u.begin(), u.end());
  if (meet_rows(u)) return possible;

  // Either the input is too large for the arithmetic, or none is safe. A start from where the plant is tells which.
  held_.resize(u.size());
  for (std::size_t j = 0; j < u.size(); ++j) u[j] = held_[j] = held(j);
  if (meet_rows(u)) return possible;
  for (const std::vector<double>* start : {&clipped_, &held_}) {
    std::ranges::copy(*start, input);
    if (move_inside(u, kGive)) break;
  }
  return possible && keeps_rows(u);
}

void SafeInput::pull_in(double* input, const double* previous) {
  find_box(previous);
  if (!limits_.rows.empty()) move_inside({input, box_.size()}, 0);  // If that fails, make_safe starts afresh.
}

bool SafeInput::keeps_rows(std::span<const double> input) const {
  return std::ranges::all_of(limits_.rows, [&](const InputLimits::Row& row) {
    const double value = dot(row.normal, input);
    const double doubt = kSumRounding * size_of_terms(row.normal, input);
    return value - doubt >= row.range.min - kBoundRounding * std::abs(row.range.min) &&
           value + doubt <= row.range.max + kBoundRounding * std::abs(row.range.max);
  });
}

bool SafeInput::meet_rows(std::span<double> input) {
  for (int moves = 0; !keeps_rows(input); ++moves) {
    if (moves == kMostMoves || !move_inside(input, 0)) return false;
  }
  return true;
}

// Makes the shortest move into the box that meets the rows. With `give`, each row has a slack that counts as a move of
// its own. Returns false, and leaves the input, if there is no such move.
bool SafeInput::move_inside(std::span<double> input, double give) {
  const std::size_t m = input.size();
  // Rounding would set a pinned input's two sides in conflict, so it takes no part.
  const auto is_pinned = [&](std::size_t j) { return box_[j].min == box_[j].max; };
  for (std::size_t j = 0; j < m; ++j) input[j] = is_pinned(j) ? box_[j].min : input[j];
  search_.start(m + (give > 0 ? limits_.rows.size() : 0));
  for (const double sign : {-1.0, 1.0}) {
    for (std::size_t r = 0; r < limits_.rows.size(); ++r) {
      const auto& [row, range] = limits_.rows[r];
      const double bound = sign > 0 ? range.max : range.min;
      if (std::isinf(bound)) continue;
      const double inset =
          std::min(kInset * (size_of_terms(row, input) + std::abs(bound)), (range.max - range.min) / 4);
      const std::span<double> normal = search_.add(sign * (bound - dot(row, input)) - inset);
      for (std::size_t j = 0; j < m; ++j) normal[j] = sign * row[j] * units_[j];
      if (give > 0) normal[m + r] = -give * std::sqrt(dot(normal, normal));
      for (std::size_t j = 0; j < m; ++j) normal[j] = is_pinned(j) ? 0 : normal[j];
    }
    for (std::size_t j = 0; j < m; ++j) {
      const double room = sign > 0 ? box_[j].max - input[j] : input[j] - box_[j].min;
      if (std::isfinite(room) && !is_pinned(j)) search_.add(room)[j] = sign * units_[j];
    }
  }
  if (!search_.solve()) return false;
  for (std::size_t j = 0; j < m; ++j) {
    input[j] = std::clamp(input[j] + units_[j] * search_.point()[j], box_[j].min, box_[j].max);
  }
  return true;
}

}  // namespace clqr::safe::inline CLQR_SAFE_COPY
