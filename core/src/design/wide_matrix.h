#pragma once

#include "design/products.h"

namespace clqr::core {

// A matrix of about 32 digits, for the few plants whose equations cancel most of a double's 16. Each entry is the sum
// of a double and its rounding error, so every processor gives the same answer. A product takes about ten times as long
// as a Matrix's. The members are spelt as Eigen's, so that one template serves both.
class WideMatrix {
 public:
  WideMatrix() = default;
  explicit WideMatrix(Matrix value) : high_(std::move(value)), low_(Matrix::Zero(high_.rows(), high_.cols())) {}

  Index rows() const { return high_.rows(); }
  Index cols() const { return high_.cols(); }
  WideMatrix transpose() const { return {high_.transpose(), low_.transpose()}; }
  WideMatrix leftCols(Index count) const { return {high_.leftCols(count), low_.leftCols(count)}; }
  WideMatrix rightCols(Index count) const { return {high_.rightCols(count), low_.rightCols(count)}; }

  WideMatrix operator-() const { return {-high_, -low_}; }
  WideMatrix& operator+=(const WideMatrix& other);
  WideMatrix operator+(WideMatrix other) const { return other += *this; }
  WideMatrix operator-(const WideMatrix& other) const { return *this + -other; }
  WideMatrix operator*(const WideMatrix& other) const;
  WideMatrix operator*(double factor) const;
  WideMatrix operator/(double divisor) const;

  friend const Matrix& rounded(const WideMatrix& M) { return M.high_; }
  friend WideMatrix side_by_side(const WideMatrix& left, const WideMatrix& right);

  // A⁻¹ B. Not finite if A is singular.
  friend WideMatrix solve(const WideMatrix& A, const WideMatrix& B);

  // L⁻ᵀ for the Cholesky factor L of H = LL', but for a double's rounding in the length of each column. Not finite
  // unless H is positive definite.
  friend WideMatrix inverse_root(WideMatrix H);

 private:
  struct Number;

  WideMatrix(Matrix high, Matrix low) : high_(std::move(high)), low_(std::move(low)) {}

  Number at(Index i, Index j) const;
  WideMatrix times(Number factor) const;
  void scale_column(Index j, Number factor);

  // Adds a multiple of column k of `from` to column j.
  void add_column(Index j, Number factor, const WideMatrix& from, Index k);

  Matrix high_, low_;
};

inline WideMatrix product(const WideMatrix& A, const WideMatrix& B) { return A * B; }
inline WideMatrix transposed_product(const WideMatrix& A, const WideMatrix& B) { return A.transpose() * B; }
inline WideMatrix product_transposed(const WideMatrix& A, const WideMatrix& B) { return A * B.transpose(); }
inline WideMatrix congruence(const WideMatrix& A, const WideMatrix& Q) { return A.transpose() * (Q * A); }

inline const Matrix& rounded(const Matrix& M) { return M; }  // NOLINT(bugprone-return-const-ref-from-parameter)

inline Matrix side_by_side(const Matrix& left, const Matrix& right) {
  Matrix both(left.rows(), left.cols() + right.cols());
  both << left, right;
  return both;
}

// (M + M') / 2, for a Matrix or a WideMatrix.
template <class M>
M symmetric(const M& matrix) {
  return (matrix + matrix.transpose()) * 0.5;
}

}  // namespace clqr::core
