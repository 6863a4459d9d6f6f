#pragma once

#include "clqr/core/design.h"

namespace clqr::core {

// The modes of x⁺ = Ax + Bu that do not decay and that no input moves. They are ξ = left'x, and show in the states as
// right · ξ, with left'·right = I.
struct LostModes {
  Matrix left, right;

  Index count() const { return left.cols(); }
};

// The states are compared in the given units. B may have no columns.
LostModes find_lost_modes(const Matrix& A, const Matrix& B, const Vector& units, Clock::time_point deadline);

}  // namespace clqr::core
