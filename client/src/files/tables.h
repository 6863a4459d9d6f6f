#pragma once

#include "client/src/files/plant_view.h"
#include "clqr/v1/sample.pb.h"

// The tables of a preview.
namespace clqr::inline files {

// A NaN becomes an infinity of the given sign. Without one it leaves an output free, and InputError is thrown unless it
// stands in every row.
v1::Table as_table(std::span<const double> values, std::size_t columns, int null_sign);

inline std::size_t rows_in(const v1::Table& table) {
  return table.columns() == 0 ? 0 : table.values_size() / table.columns();
}

constexpr std::size_t kLastRow = SIZE_MAX;

// The row, or the last one if the table ends before it. Empty if the table is.
std::span<const double> row_of(const v1::Table& table, std::size_t row);

// Row 0 of the preview's, or else the sample's own.
std::span<const double> disturbance_of(const v1::Sample& sample);

// The range, as a row of limits tightens it for an entry.
Range tightened(Range range, std::span<const double> min, std::span<const double> max, std::size_t entry);

inline Range tightened(Range range, const v1::SampleBounds& bounds, std::size_t entry) {
  return tightened(range, span_of(bounds.min()), span_of(bounds.max()), entry);
}

inline Range tightened(Range range, const v1::PreviewBounds& bounds, std::size_t row, std::size_t entry) {
  return tightened(range, row_of(bounds.min(), row), row_of(bounds.max(), row), entry);
}

// An entry's limits at a step: the plant's, as the sample and its preview tighten them. The kind is not linear.
Range range_in_force(const v1::Limits& plants, const v1::Sample& sample, v1::LimitKind kind, std::size_t entry,
                     std::size_t step = 0);

}  // namespace clqr::inline files
