#include "design/products.h"

#include "kernels/matrix_kernels.h"
#include "kernels/storage.h"

namespace clqr::core {
namespace {

// A piece of the left factor of this size stays in the second-level cache.
constexpr Index kPieceRows = 48;
constexpr Index kPieceColumns = 512;

// Calls take(first row, the product's next rows). Of a symmetric product, those end with the diagonal's block.
template <class Left, class Take>
void multiply_by_rows(const Left& A, Strided B, Index columns, bool symmetric, Take take) {
  const int stride = padded(std::min(A.rows(), kPieceRows));
  Buffer piece(stride * std::min(A.cols(), kPieceColumns));
  Buffer sums(stride * columns);
  for (Index row = 0; row < A.rows(); row += kPieceRows) {
    const int rows = static_cast<int>(std::min(A.rows() - row, kPieceRows));
    const int width = static_cast<int>(symmetric ? row + rows : columns);
    for (Index inner = 0; inner < A.cols(); inner += kPieceColumns) {
      const int depth = static_cast<int>(std::min(A.cols() - inner, kPieceColumns));
      Eigen::Map<Matrix>(piece.data(), stride, depth).topRows(rows) = A.block(row, inner, rows, depth);
      matrix_kernels->multiply({piece.data(), rows, depth, stride}, {B.data + inner * B.down, B.down, B.across},
                               {sums.data(), inner > 0 ? sums.data() : nullptr, width, stride});
    }
    take(row, Eigen::Map<const Matrix>(sums.data(), stride, width).topRows(rows));
  }
}

template <class Left>
Matrix multiply(const Left& A, const Matrix& B, bool symmetric = false) {
  Matrix C(A.rows(), B.cols());
  multiply_by_rows(A, {B.data(), 1, B.rows()}, B.cols(), symmetric,
                   [&](Index row, const auto& rows) { C.block(row, 0, rows.rows(), rows.cols()) = rows; });
  for (Index j = 1; j < C.cols() && symmetric; ++j) C.col(j).head(j) = C.row(j).head(j).transpose();
  return C;
}

}  // namespace

Matrix product(const Matrix& A, const Matrix& B) { return multiply(A, B); }
Matrix transposed_product(const Matrix& A, const Matrix& B) { return multiply(A.transpose(), B); }
Matrix product_transposed(const Matrix& A, const Matrix& B) { return multiply(A, Matrix(B.transpose())); }
Matrix congruence(const Matrix& A, const Matrix& Q) {
  return multiply(A.transpose(), product(Q, A), /*symmetric=*/true);
}

void subtract_product(Eigen::Ref<Matrix> C, const Eigen::Ref<const Matrix>& A, const Eigen::Ref<const Matrix>& B) {
  multiply_by_rows(A, {B.data(), 1, B.outerStride()}, B.cols(), /*symmetric=*/false,
                   [&](Index row, const auto& rows) { C.middleRows(row, rows.rows()) -= rows; });
}

}  // namespace clqr::core
