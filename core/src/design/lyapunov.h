#pragma once

#include <optional>

#include "clqr/core/design.h"
#include "design/wide_matrix.h"

namespace clqr::core {

// A mode counts as stable if it shrinks by at least this part at each step. Rounding a pole then changes the mode's
// cost by about 1e-5, and a slower one could not be told from an integrator in a model that was itself computed.
constexpr double kLeastDecay = 1e-11;

// A mode that shrinks by kLeastDecay is below 1e-12 after 2^kDoublings steps.
constexpr int kDoublings = 42;

// X = Σ (A')ⁱ Q Aⁱ, which solves X = A'XA + Q. Nothing unless every pole of A lies at least about kLeastDecay inside
// the unit circle. Only where the powers of A cancel is the sum taken in wide precision.
std::optional<Matrix> solve_lyapunov(Matrix A, Matrix Q, Clock::time_point deadline);
std::optional<WideMatrix> solve_lyapunov(const WideMatrix& A, const WideMatrix& Q, Clock::time_point deadline);

// Whether A has entries so much larger than its poles, in any units, that its square loses half of a double's digits.
bool cancels(const Matrix& A);

}  // namespace clqr::core
