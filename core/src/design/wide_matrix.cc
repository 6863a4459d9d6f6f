// Double-double arithmetic (Dekker 1971). It recovers the error of each rounding, so the compiler may not fuse a
// product with a sum here.
#include "design/wide_matrix.h"

#include <bit>
#include <cmath>
#include <cstdint>

namespace clqr::core {
namespace {

// The leading 26 bits, rounded. The product of two such halves, or of what they leave, is exact.
double upper_half(double x) {
  constexpr std::uint64_t kLastBit = std::uint64_t{1} << 27;
  return std::bit_cast<double>((std::bit_cast<std::uint64_t>(x) + kLastBit / 2) & ~(kLastBit - 1));
}

}  // namespace

struct WideMatrix::Number {
  double high, low = 0;

  Number operator-() const { return {-high, -low}; }

  Number operator+(Number other) const {
    const double sum = high + other.high;
    const double taken = sum - high;
    const double error = ((high - (sum - taken)) + (other.high - taken)) + (low + other.low);
    const double total = sum + error;
    return {total, error - (total - sum)};
  }

  // The low part may pass half a unit of the high one's last place, until the next sum.
  Number operator*(Number other) const {
    const double product = high * other.high;
    const double a = upper_half(high);
    const double b = upper_half(other.high);
    const double error = (a * b - product) + a * (other.high - b) + (high - a) * b + (high - a) * (other.high - b);
    return {product, error + (high * other.low + low * other.high)};
  }

  // One step of Newton's method doubles the digits.
  Number reciprocal() const {
    const Number guess{1 / high};
    return guess + guess * (Number{1} + -(*this * guess));
  }
};

WideMatrix::Number WideMatrix::at(Index i, Index j) const { return {high_(i, j), low_(i, j)}; }

void WideMatrix::add_column(Index j, Number factor, const WideMatrix& from, Index k) {
  if (factor.high == 0) return;
  const Index count = rows();
  double* high = high_.col(j).data();
  double* low = low_.col(j).data();
  const double* from_high = from.high_.col(k).data();
  const double* from_low = from.low_.col(k).data();
  for (Index i = 0; i < count; ++i) {
    const Number sum = Number{high[i], low[i]} + Number{from_high[i], from_low[i]} * factor;
    high[i] = sum.high;
    low[i] = sum.low;
  }
}

void WideMatrix::scale_column(Index j, Number factor) {
  for (Index i = 0; i < rows(); ++i) {
    const Number product = at(i, j) * factor + Number{0};
    high_(i, j) = product.high;
    low_(i, j) = product.low;
  }
}

WideMatrix WideMatrix::times(Number factor) const {
  WideMatrix product = *this;
  for (Index j = 0; j < cols(); ++j) product.scale_column(j, factor);
  return product;
}

WideMatrix& WideMatrix::operator+=(const WideMatrix& other) {
  for (Index j = 0; j < cols(); ++j) add_column(j, {1}, other, j);
  return *this;
}

WideMatrix WideMatrix::operator*(const WideMatrix& other) const {
  WideMatrix product(Matrix::Zero(rows(), other.cols()));
  for (Index j = 0; j < other.cols(); ++j) {
    for (Index k = 0; k < cols(); ++k) product.add_column(j, other.at(k, j), *this, k);
  }
  return product;
}

WideMatrix WideMatrix::operator*(double factor) const { return times({factor}); }
WideMatrix WideMatrix::operator/(double divisor) const { return times(Number{divisor}.reciprocal()); }

WideMatrix side_by_side(const WideMatrix& left, const WideMatrix& right) {
  return {side_by_side(left.high_, right.high_), side_by_side(left.low_, right.low_)};
}

// Gaussian elimination with partial pivoting. Each equation is stored as a column.
WideMatrix solve(const WideMatrix& A, const WideMatrix& B) {
  const Index n = A.rows();
  WideMatrix left = A.transpose();
  WideMatrix right = B.transpose();
  for (Index k = 0; k < n; ++k) {
    Index pivot = 0;
    left.high_.row(k).tail(n - k).cwiseAbs().maxCoeff(&pivot);
    const WideMatrix::Number scale = left.at(k, k + pivot).reciprocal();
    for (WideMatrix* side : {&left, &right}) {
      side->high_.col(k).swap(side->high_.col(k + pivot));
      side->low_.col(k).swap(side->low_.col(k + pivot));
      side->scale_column(k, scale);
    }
    for (Index j = k + 1; j < n; ++j) {
      right.add_column(j, -left.at(k, j), right, k);
      left.add_column(j, -left.at(k, j), left, k);
    }
  }
  for (Index k = n - 1; k > 0; --k) {
    for (Index j = 0; j < k; ++j) right.add_column(j, -left.at(k, j), right, k);
  }
  return right.transpose();
}

// The column operations that make H triangular turn the identity into L⁻ᵀ.
WideMatrix inverse_root(WideMatrix H) {
  WideMatrix root(Matrix::Identity(H.rows(), H.rows()));
  for (Index k = 0; k < H.rows(); ++k) {
    const WideMatrix::Number per_pivot = H.at(k, k).reciprocal();
    for (Index j = k + 1; j < H.rows(); ++j) {
      const WideMatrix::Number factor = -(H.at(k, j) * per_pivot);
      root.add_column(j, factor, root, k);
      H.add_column(j, factor, H, k);
    }
    root.scale_column(k, {std::sqrt(per_pivot.high)});
  }
  return root;
}

}  // namespace clqr::core
