#include "design/balance.h"

#include <algorithm>
#include <cmath>

namespace clqr::core {

// Osborne's iteration. A state with flow on one side only has no balance; that side is brought to size 1.
Vector balance(const Matrix& A, const Vector& driven, const Vector& seen) {
  constexpr int kSweeps = 200;
  constexpr double kLargest = 1e120;
  Matrix flow = A.cwiseAbs2();
  flow.diagonal().setZero();
  Vector square = Vector::Ones(A.rows());
  Vector inverse = square;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    bool moved = false;
    for (Index i = 0; i < A.rows(); ++i) {
      const double in = flow.row(i).dot(square) + driven(i);
      const double out = flow.col(i).dot(inverse) + seen(i);
      const double best = in == 0 ? 1 / out : out == 0 ? in : std::sqrt(in) / std::sqrt(out);
      if (!std::isnormal(best)) continue;
      const double next = std::clamp(best, 1 / kLargest, kLargest);
      // Units need only be right to a factor of two or so.
      constexpr double kSettled = 0.05;
      moved = moved || std::abs(next / square(i) - 1) > kSettled;
      square(i) = next;
      inverse(i) = 1 / next;
    }
    if (!moved) break;
  }
  return square.unaryExpr([](double s) { return std::exp2(std::round(std::log2(s) / 2)); });
}

}  // namespace clqr::core
