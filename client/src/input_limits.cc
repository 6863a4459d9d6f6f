#include "input_limits.h"

#include <algorithm>
#include <cmath>

#include "client/src/files/tables.h"

namespace clqr::client {

safe::InputLimits input_limits_of(const v1::Plant& plant) {
  const auto range = [](const v1::Bounds& bounds, std::size_t i) {
    const auto [min, max] = range_of(bounds, i);
    return safe::Range{min, max};
  };
  const auto is_zero = [](const v1::Matrix& matrix, std::size_t row) {
    return matrix.values().empty() || std::ranges::count(row_of(matrix, row), 0) == matrix.columns();
  };
  safe::InputLimits limits{or_zeros(plant.operating_point().input(), Sizes(plant).inputs.count)};
  for (std::size_t j = 0; j < limits.operating_input.size(); ++j) {
    limits.input.push_back(range(plant.limits().input(), j));
    limits.rate.push_back(range(plant.limits().input_rate(), j));
  }
  for (const v1::LinearLimit& group : plant.limits().linear()) {
    for (std::size_t r = 0; r < group.input().rows(); ++r) {
      const bool soft = !group.bounds().soft().empty() && std::isfinite(group.bounds().soft(r));
      if (soft || is_zero(group.input(), r) || !is_zero(group.state(), r)) continue;
      const std::span<const double> row = row_of(group.input(), r);
      limits.rows.push_back({{row.begin(), row.end()}, range(group.bounds(), r)});
    }
  }
  return limits;
}

bool frees_an_input(const v1::Limits& plants, const v1::Sample& before, const v1::Sample& now, std::size_t inputs,
                    bool reached) {
  const auto is_manual = [](const v1::Sample& sample, std::size_t j) {
    return !sample.manual().empty() && sample.manual(j);
  };
  const auto is_wider = [](auto first, auto second) { return first.min < second.min || first.max > second.max; };
  for (std::size_t j = 0; j < inputs; ++j) {
    if (is_manual(now, j)) continue;
    const auto range = [&](const v1::Sample& sample) {
      return range_in_force(plants, sample, v1::LIMIT_KIND_INPUT, j, kLastRow);
    };
    const auto rate = [&](const v1::Sample& sample) {
      return range_in_force(plants, sample, v1::LIMIT_KIND_INPUT_RATE, j, kLastRow);
    };
    const bool was_stopped = rate(before).min == 0 || rate(before).max == 0;
    if (is_manual(before, j) || (was_stopped && is_wider(rate(now), rate(before)))) return true;
    if (!reached && is_wider(range(now), range(before))) return true;
  }
  return false;
}

void follow_orders(const v1::Limits& plants, const v1::Sample& sample, std::size_t inputs, safe::SafeInput& safe) {
  const v1::PreviewBounds& ranges = sample.preview().limits().input();
  const std::size_t rows = std::max({rows_in(ranges.min()), rows_in(ranges.max()), std::size_t{1}});
  for (std::size_t j = 0; j < inputs; ++j) {
    const auto at = [&](v1::LimitKind kind, std::size_t row) {
      const auto [min, max] = range_in_force(plants, sample, kind, j, row);
      return safe::Range{min, max};
    };
    safe::Range range = at(v1::LIMIT_KIND_INPUT, rows - 1);
    for (std::size_t row = rows - 1; row > 0; --row)
      range = safe::leading_to(at(v1::LIMIT_KIND_INPUT, row - 1), range, at(v1::LIMIT_KIND_INPUT_RATE, row));
    if (!sample.manual().empty() && sample.manual(j)) range = {sample.previous_input(j), sample.previous_input(j)};
    safe.set_ranges(j, range, at(v1::LIMIT_KIND_INPUT_RATE, 0));
  }
}

}  // namespace clqr::client
