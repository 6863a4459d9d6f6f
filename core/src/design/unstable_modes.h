#pragma once

#include <vector>

#include "clqr/core/design.h"

namespace clqr::core {

// Poles closer to the unit circle than this may be integrators, moved by rounding.
constexpr double kUnstable = 1 + 1e-5;

// The open loop's modes outside the unit circle. For each vector η, the combination (left·η)'x of the states grows
// unless the inputs pull it back: A'·left = left·shrink⁻¹, where shrink is stable.
struct UnstableModes {
  Matrix left;    // n × k
  Matrix right;   // n × k, with right'·left = I
  Matrix shrink;  // k × k
  Matrix pull;    // B'·left, m × k

  // |(pull·shrinkʲ η)_a| ≤ reach_a · rateʲ · √(η'·norm·η), with a rate below 1.
  Matrix norm;
  Vector reach;
  double rate = 0;

  // A real pole above 1, with its left eigenvector as left·direction.
  struct Real {
    double pole;
    Vector direction;
    Vector left;
    Vector pull;
  };
  std::vector<Real> real;

  Index count() const { return left.cols(); }
};

// The projector onto the modes of A whose poles lie outside the circle of the given radius, along the other modes.
Matrix outer_projector(const Matrix& A, double radius, Clock::time_point deadline);

// The poles are those of A. Finds none if they cannot be told apart from the other modes accurately.
UnstableModes find_unstable_modes(const Matrix& A, const Matrix& B, const std::vector<std::complex<double>>& poles,
                                  const Vector& units, Clock::time_point deadline);

}  // namespace clqr::core
