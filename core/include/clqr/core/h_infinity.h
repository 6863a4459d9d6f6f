#pragma once

#include "clqr/core/plant.h"

namespace clqr::core {

// The H∞ norm of x⁺ = Ax + Bu, y = Cx + Du: the largest singular value of C (zI − A)⁻¹ B + D over |z| = 1, rounded up
// by at most a part in a million. Infinite if A has an eigenvalue on or outside the unit circle.
//
// Throws std::invalid_argument if the shapes do not fit or an entry is not finite.
double h_infinity_norm(const Matrix& A, const Matrix& B, const Matrix& C, const Matrix& D);

}  // namespace clqr::core
