#pragma once

#include "clqr/core/plant.h"

namespace clqr::core {

// Units d, powers of two, in which the states are of like size: with x = diag(d) x̃, what flows into each state, through
// A and from outside, is about as large as what flows out. `driven` and `seen` hold the squared sizes of the flows from
// and to the outside. The result follows a change of the user's units, which makes norms and thresholds meaningful.
Vector balance(const Matrix& A, const Vector& driven, const Vector& seen);

// The same for a matrix by itself. Only the ratios of these units mean anything.
Vector balance(const Matrix& A);

// diag(d)⁻¹ A diag(d).
inline Matrix in_units(const Matrix& A, const Vector& d) { return d.cwiseInverse().asDiagonal() * A * d.asDiagonal(); }

}  // namespace clqr::core
