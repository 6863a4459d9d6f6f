#include "input_limits.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace clqr::client {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

constexpr double kNone = 1e20;  // As for the server, a limit this far out is none.

// How far a row that cannot hold gives way for the price of a unit move of the input. Small, so that the rows come
// first.
constexpr double kGive = 1e-4;

double limit_or(const google::protobuf::RepeatedField<double>& list, int index, double absent) {
  return list.empty() || list[index] * std::copysign(1, absent) >= kNone ? absent : list[index];
}

bool is_zero(const Vector& row) {
  return std::ranges::all_of(row, [](double entry) { return entry == 0; });
}

}  // namespace

Vector row_of(const v1::Matrix& matrix, int row) {
  if (matrix.values().empty()) return {};
  const auto first = matrix.values().begin() + row * static_cast<std::ptrdiff_t>(matrix.columns());
  return {first, first + matrix.columns()};
}

InputLimits::InputLimits(const v1::Limits& limits, const Vector& operating_input)
    : operating_input_(operating_input), scale_(operating_input.size(), kInfinity) {
  const auto range = [](const v1::Bounds& bounds, int i) {
    return Range{limit_or(bounds.min(), i, -kInfinity), limit_or(bounds.max(), i, kInfinity)};
  };
  const auto narrow_scale = [this](int i, double distance) {
    if (distance != 0) scale_[i] = std::min(scale_[i], std::abs(distance));
  };
  // A one-sided limit's span is its distance from the operating point.
  const auto span = [](Range limit, double operating) {
    if (std::isfinite(limit.max - limit.min)) return limit.max - limit.min;
    return std::min(std::abs(limit.max - operating), std::abs(limit.min - operating));
  };

  const int inputs = operating_input.size();
  for (int i = 0; i < inputs; ++i) {
    input_.push_back(range(limits.input(), i));
    rate_.push_back(range(limits.input_rate(), i));
    narrow_scale(i, span(input_[i], operating_input[i]));
    narrow_scale(i, span(rate_[i], 0));
  }
  for (const v1::LinearLimit& group : limits.linear()) {
    for (int r = 0; r < static_cast<int>(group.input().rows()); ++r) {
      Vector row = row_of(group.input(), r);
      const bool soft = !group.bounds().soft().empty() && std::isfinite(group.bounds().soft(r));
      if (soft || is_zero(row) || !is_zero(row_of(group.state(), r))) continue;
      const Range limit = range(group.bounds(), r);
      for (int i = 0; i < inputs; ++i) {
        if (row[i] != 0) narrow_scale(i, span(limit, dot(row, operating_input)) / row[i]);
      }
      if (std::isfinite(limit.max)) rows_.push_back({row, limit.max});
      for (double& entry : row) entry = -entry;
      if (std::isfinite(limit.min)) rows_.push_back({row, -limit.min});
    }
  }
  std::ranges::replace(scale_, kInfinity, 1.0);
}

Vector InputLimits::make_safe(Vector wanted, const Vector& previous) const {
  const std::vector<Range> box = reach(previous);
  Vector held = previous.empty() ? operating_input_ : previous;
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    held[i] = std::clamp(held[i], box[i].min, box[i].max);
    wanted[i] = std::clamp(wanted[i], box[i].min, box[i].max);
    if (!std::isfinite(wanted[i])) wanted[i] = held[i];
  }
  if (meet_rows(wanted, box)) return wanted;

  // The wanted input is too large for the arithmetic, or no input is safe: start from where the plant is.
  if (!meet_rows(held, box)) move_inside(held, box, kGive);
  return held;
}

bool InputLimits::meet_rows(Vector& input, const std::vector<Range>& box) const {
  // A row holds up to the rounding of an input of this size, unless that is far beyond the size of the limits.
  const auto holds = [&, start = input](const Halfspace& row) {
    double size = std::abs(row.bound);
    for (std::size_t i = 0; i < start.size(); ++i)
      size += std::abs(row.normal[i]) * std::min(scale_[i], std::abs(start[i]) + std::abs(input[i]));
    return dot(row.normal, input) - row.bound <= 1e-12 * size;
  };
  // A move from far away leaves a rounding error in proportion, which the next one removes.
  for (int moves = 0; !std::ranges::all_of(rows_, holds); ++moves) {
    if (moves == 3 || !move_inside(input, box, 0)) return false;
  }
  return true;
}

// The part of the input limits that the rate limits can reach, or else the reachable point nearest to them.
std::vector<InputLimits::Range> InputLimits::reach(const Vector& previous) const {
  std::vector<Range> box = input_;
  for (std::size_t i = 0; i < previous.size(); ++i) {
    const Range step{previous[i] + rate_[i].min, previous[i] + rate_[i].max};
    box[i] = {std::clamp(box[i].min, step.min, step.max), std::clamp(box[i].max, step.min, step.max)};
  }
  return box;
}

// Makes the shortest move within the box that meets the rows. With `give`, each row has a slack that counts as a move
// of its own. Returns false, and leaves the input, if there is no such move.
bool InputLimits::move_inside(Vector& input, const std::vector<Range>& box, double give) const {
  const std::size_t inputs = input.size();
  const std::size_t size = inputs + (give > 0 ? rows_.size() : 0);
  std::vector<Halfspace> halfspaces;
  for (std::size_t r = 0; r < rows_.size(); ++r) {
    Vector normal(size);
    for (std::size_t i = 0; i < inputs; ++i) normal[i] = rows_[r].normal[i] * scale_[i];
    if (give > 0) normal[inputs + r] = -give * std::sqrt(dot(normal, normal));
    // Rounding would set a pinned input's two sides in conflict, so it takes no part.
    for (std::size_t i = 0; i < inputs; ++i) normal[i] *= box[i].min < box[i].max ? 1 : 0;
    halfspaces.push_back({normal, rows_[r].bound - dot(rows_[r].normal, input)});
  }
  for (std::size_t i = 0; i < inputs; ++i) {
    Vector normal(size);
    normal[i] = scale_[i];
    halfspaces.push_back({normal, box[i].max - input[i]});
    normal[i] = -scale_[i];
    halfspaces.push_back({normal, input[i] - box[i].min});
  }

  const std::optional<Vector> move = shortest_point(std::move(halfspaces), size);
  if (!move || !std::isfinite(dot(*move, *move))) return false;
  for (std::size_t i = 0; i < inputs; ++i) {
    input[i] = std::clamp(input[i] + scale_[i] * (*move)[i], box[i].min, box[i].max);
  }
  return true;
}

}  // namespace clqr::client
