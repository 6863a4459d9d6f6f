#include "client/src/files/tables.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "clqr/client/input_error.h"

namespace clqr::inline files {

v1::Table as_table(std::span<const double> values, std::size_t columns, int null_sign) {
  v1::Table table;
  if (values.empty()) return table;
  table.set_columns(columns);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const bool is_null = std::isnan(values[i]);
    table.add_values(!is_null ? values[i] : null_sign != 0 ? null_sign * HUGE_VAL : 0);
    if (null_sign != 0) continue;
    if (i < columns) table.add_free(is_null);
    if (is_null == table.free(static_cast<int>(i % columns))) continue;
    throw client::InputError(
        fmt::format("has {} in row {}, but not in row 0: an output is free in every row or in none",
                    is_null ? "null" : "a number", i / columns));
  }
  if (std::ranges::count(table.free(), true) == 0) table.clear_free();
  return table;
}

std::span<const double> row_of(const v1::Table& table, std::size_t row) {
  if (rows_in(table) == 0) return {};
  return span_of(table.values()).subspan(std::min(row, rows_in(table) - 1) * table.columns(), table.columns());
}

std::span<const double> disturbance_of(const v1::Sample& sample) {
  const std::span<const double> previewed = row_of(sample.preview().disturbance(), 0);
  return previewed.empty() ? span_of(sample.disturbance()) : previewed;
}

Range tightened(Range range, std::span<const double> min, std::span<const double> max, std::size_t entry) {
  if (!min.empty()) range.min = std::max(range.min, min[min.size() == 1 ? 0 : entry]);
  if (!max.empty()) range.max = std::min(range.max, max[max.size() == 1 ? 0 : entry]);
  return range;
}

Range range_in_force(const v1::Limits& plants, const v1::Sample& sample, v1::LimitKind kind, std::size_t entry,
                     std::size_t step) {
  const auto of_kind = [kind](const auto& all) -> const auto& {
    return kind == v1::LIMIT_KIND_STATE        ? all.state()
           : kind == v1::LIMIT_KIND_INPUT      ? all.input()
           : kind == v1::LIMIT_KIND_INPUT_RATE ? all.input_rate()
                                               : all.output();
  };
  const Range usual = tightened(range_of(of_kind(plants), entry), of_kind(sample.limits()), entry);
  return tightened(usual, of_kind(sample.preview().limits()), step, entry);
}

}  // namespace clqr::inline files
