#pragma once

#include <set>

#include "clqr/core/plant.h"

// Whether a symmetric weight is positive, to within rounding. All is judged at a unit diagonal, which removes the
// units.
namespace clqr::core {

// The rounding that an entry of a weight may carry, relative to the diagonal: a few operations in single precision.
constexpr double kWeightRounding = 1e-6;

// Whether the weight is positive semidefinite but for such rounding. If so, it is replaced by the nearest one that is,
// since even a slight reward can leave the cost without a minimum.
bool make_semidefinite(Matrix& weight);

// Whether the weight is positive definite, by enough to be inverted.
bool is_definite(const Matrix& weight);

// The entries that make up the directions in which a weight that is not definite is least.
std::set<Index> least_weighted(const Matrix& weight);

}  // namespace clqr::core
