#include "design/lyapunov.h"

#include <algorithm>
#include <cmath>
#include <type_traits>

#include "design/refuse.h"

namespace clqr::core {
namespace {

template <class M>
struct Sum {
  std::optional<M> value;
  bool cancelled = false;  // Given up, as a double has too few digits.
};

// Smith's doubling: each pass doubles the number of terms.
template <class M>
Sum<M> sum_by_doubling(M A, M Q, Clock::time_point deadline) {
  // The squared norm of a power of A, and so the part of the sum that is left, at which to stop.
  constexpr double kNegligible = 1e-24;
  Q = symmetric(Q);
  for (int pass = 0; pass < kDoublings && rounded(Q).allFinite(); ++pass) {
    keep_deadline(deadline);
    if (rounded(A).squaredNorm() < kNegligible) return {symmetric(Q)};
    if (std::is_same_v<M, Matrix> && cancels(rounded(A))) return {.cancelled = true};
    Q += congruence(A, Q);
    A = product(A, A);
  }
  return {};
}

}  // namespace

// The terms of trace(A²) are free of units, and their sum is that of the squared poles.
bool cancels(const Matrix& A) {
  constexpr double kHalfTheDigits = 1e8;
  if (A.squaredNorm() < kHalfTheDigits) return false;
  const Matrix terms = A.cwiseProduct(A.transpose());
  return terms.cwiseAbs().sum() > kHalfTheDigits * std::max(1.0, std::abs(terms.sum()));
}

std::optional<Matrix> solve_lyapunov(Matrix A, Matrix Q, Clock::time_point deadline) {
  Sum<Matrix> sum = sum_by_doubling(A, Q, deadline);
  if (!sum.cancelled) return std::move(sum.value);
  const auto X = sum_by_doubling(WideMatrix(std::move(A)), WideMatrix(std::move(Q)), deadline).value;
  return X ? std::optional(rounded(*X)) : std::nullopt;
}

std::optional<WideMatrix> solve_lyapunov(const WideMatrix& A, const WideMatrix& Q, Clock::time_point deadline) {
  Sum<Matrix> sum = sum_by_doubling(rounded(A), rounded(Q), deadline);
  if (sum.cancelled) return sum_by_doubling(A, Q, deadline).value;
  return sum.value ? std::optional(WideMatrix(std::move(*sum.value))) : std::nullopt;
}

}  // namespace clqr::core
