#include "control/preview_check.h"

#include <cmath>

#include "control/limit_check.h"
#include "control/views.h"
#include "text.h"

namespace clqr::core {
namespace {

// The table's name comes in parts. One of limits may hold infinities, and have one column for all.
template <class... Name>
bool fits(const Table& table, std::size_t size, bool of_limits, std::string& message, const Name&... name) {
  if (table.values.empty()) return true;
  const auto refuse = [&](const auto&... parts) {
    append(message, "preview.", name..., parts...);
    return false;
  };
  if (size == 0) return refuse(" is given, but the plant has none");
  if (table.columns != size && !(of_limits && table.columns == 1)) {
    return refuse(" has ", table.columns, table.columns == 1 ? " value" : " values", " in row 0, but needs ", size,
                  of_limits ? ", or one for all" : "");
  }
  if (table.values.size() % table.columns != 0) return refuse(" has too few values in row ", table.rows());
  if (table.rows() > Preview::kMostRows) {
    return refuse(" goes on to row ", table.rows() - 1, ", but may have only ", Preview::kMostRows, " rows");
  }
  if (!std::isnan(0 * as_vector(table.values).sum())) [[likely]]
    return true;
  for (std::size_t i = 0; i < table.values.size(); ++i) {
    const double value = table.values[i];
    if (std::isnan(value) || (std::isinf(value) && !of_limits)) {
      return refuse(" holds ", value, " in row ", i / table.columns, "; each must be a finite number");
    }
  }
  return true;
}

bool tightens(LimitKind kind, const Sample& sample, const Problem& problem, std::string& message) {
  const PreviewBounds& tables = of_kind(sample.preview->limits, kind);
  if (tables.min.values.empty() && tables.max.values.empty()) return true;
  const Index size = count_of(kind, problem);
  if (!fits(tables.min, size, true, message, "limits.", key_of(kind), ".min") ||
      !fits(tables.max, size, true, message, "limits.", key_of(kind), ".max")) {
    return false;
  }
  const std::size_t rows = std::max(tables.min.rows(), tables.max.rows());
  for (Index i = 0; i < size; ++i) {
    const safe::Range plants = range_of(of_kind(problem.plant.limits, kind), i);
    const RangeByRow ranges(tightened(plants, of_kind(sample.limits, kind), i), tables, i);
    const bool skips_now = rows > 1 && (kind == LimitKind::kState || kind == LimitKind::kOutput);
    for (std::size_t row = skips_now ? 1 : 0; row < rows; ++row) {
      const safe::Range range = ranges(row);
      if (is_allowed(range, plants, kind)) [[likely]]
        continue;
      append(message, "preview.limits.", key_of(kind));
      explain_range(range, kind, i, join(" in row ", row), problem, message);
      return false;
    }
  }
  return true;
}

}  // namespace

bool has_valid_preview(const Sample& sample, const Problem& problem, std::string& message) {
  const Preview& preview = *sample.preview;
  if (!preview.free.empty() && std::ssize(preview.free) != problem.p) {
    append(message, "preview.setpoint has ", preview.free.size(), " flags in free, but needs ", problem.p);
    return false;
  }
  return fits(preview.setpoint, problem.p, false, message, "setpoint") &&
         fits(preview.disturbance, problem.plant.model.Bd.cols(), false, message, "disturbance") &&
         fits(preview.state, problem.layout.own, false, message, "state") &&
         fits(preview.input, problem.m, false, message, "input") &&
         std::ranges::all_of(kBoundedKinds, [&](LimitKind kind) { return tightens(kind, sample, problem, message); });
}

}  // namespace clqr::core
