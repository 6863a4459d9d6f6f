#pragma once

#include <vector>

#include "clqr/core/plant.h"

// Two eliminations that keep exact zeros, and whose choices do not depend on units.
namespace clqr::core {

// F with F'F = M and as few rows as M has rank. A direction counts as null once no more than `tolerance` of its entry
// of `sizes` is left on the diagonal.
Matrix semidefinite_root(Matrix M, const Vector& sizes, double tolerance);

// The solutions of rows · v = 0, for independent rows: v = basis · (the entries of v that are not pivots).
struct NullSpace {
  Matrix basis;
  std::vector<Index> pivots;  // For each row, the entry of v that it determines.
};

// The entries of v are compared in the given units. Throws PlantError if rounding has made the rows dependent.
NullSpace null_space(Matrix rows, const Vector& units);

}  // namespace clqr::core
