#include "design/field_checks.h"

#include <cmath>
#include <set>

#include "design/refuse.h"

namespace clqr::core {

std::string counted(Index count, std::string_view noun) {
  if (count != 1 && noun.ends_with('y')) return join(count, " ", noun.substr(0, noun.size() - 1), "ies");
  return join(count, " ", noun, count == 1 ? "" : "s");
}

void require_size(std::string_view field, Index actual, std::string_view noun, const Size& size) {
  if (actual != size.count) refuse(field, " has ", counted(actual, noun), ", but ", size.reason);
}

void require_finite(std::string_view field, const Matrix& matrix) {
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (Index j = 0; j < matrix.cols(); ++j) {
      if (!std::isfinite(matrix(i, j))) {
        refuse(field, " holds ", matrix(i, j), " in row ", i + 1, ", column ", j + 1, "; each number must be finite");
      }
    }
  }
}

void complete(std::string_view field, Matrix& matrix, const Size& rows, const Size& columns) {
  if (matrix.size() == 0) matrix.setZero(rows.count, columns.count);
  require_size(field, matrix.rows(), "row", rows);
  require_size(field, matrix.cols(), "column", columns);
  require_finite(field, matrix);
}

void complete(std::string_view field, Vector& vector, const Size& size, double absent) {
  if (vector.size() == 0) vector.setConstant(size.count, absent);
  require_size(field, vector.size(), "value", size);
  if (vector.hasNaN()) refuse(field, " holds a value that is not a number");
}

void complete_names(std::string_view field, std::vector<std::string>& names, const Size& size, std::string_view stem) {
  if (names.empty()) {
    for (Index i = 0; i < size.count; ++i) names.push_back(join(stem, i + 1));
  }
  require_size(field, std::ssize(names), "name", size);
  std::set<std::string_view> seen;
  for (const std::string& name : names) {
    if (name.empty()) refuse(field, " holds an empty name");
    if (!seen.insert(name).second) refuse(field, " holds \"", name, "\" twice");
  }
}

void spread_amounts(std::string_view field, Vector& vector, const Size& size) {
  if (vector.size() == 0) return;
  if (vector.size() == 1) vector = Vector::Constant(size.count, vector(0));
  require_size(field, vector.size(), "value", size);
  for (Index i = 0; i < vector.size(); ++i) {
    if (!(vector(i) >= 0 && std::isfinite(vector(i)))) {
      refuse(field, ": entry ", i + 1, " is ", vector(i), ", but must be finite and not negative");
    }
  }
}

}  // namespace clqr::core
