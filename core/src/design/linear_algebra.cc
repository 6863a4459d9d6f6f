#include "design/linear_algebra.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>

namespace clqr::core {
namespace {

// X = T⁻¹X for a triangle of the matrix, by halves, so that nearly all of the work is in products.
template <int Triangle>
void substitute(const Eigen::Ref<const Matrix>& T, Eigen::Ref<Matrix> X) {
  constexpr Index kSmall = 32;
  if (T.rows() <= kSmall) return T.triangularView<Triangle>().solveInPlace(X);
  const Index half = T.rows() / 2;
  const Index rest = T.rows() - half;
  const Index first = Triangle == Eigen::Upper ? rest : 0;
  const Index second = Triangle == Eigen::Upper ? 0 : half;
  substitute<Triangle>(T.block(first, first, half, half), X.middleRows(first, half));
  subtract_product(X.middleRows(second, rest), T.block(second, first, rest, half), X.middleRows(first, half));
  substitute<Triangle>(T.block(second, second, rest, rest), X.middleRows(second, rest));
}

}  // namespace

Matrix solve(const Matrix& A, const Matrix& B) {
  const Eigen::PartialPivLU<Matrix> lu(A);
  Matrix X = lu.permutationP() * B;
  substitute<Eigen::UnitLower>(lu.matrixLU(), X);
  substitute<Eigen::Upper>(lu.matrixLU(), X);
  return X;
}

Matrix inverse_root(const Matrix& H) {
  const Eigen::LLT<Matrix> cholesky(H);
  if (cholesky.info() != Eigen::Success) return Matrix::Constant(H.rows(), H.rows(), std::nan(""));
  Matrix root = Matrix::Identity(H.rows(), H.rows());
  substitute<Eigen::Upper>(Matrix(cholesky.matrixU()), root);
  return root;
}

bool is_positive_definite(const Matrix& H) { return H.allFinite() && H.llt().info() == Eigen::Success; }

Matrix orthogonal_basis(const Matrix& M) { return M.colPivHouseholderQr().householderQ(); }

// With M' = QR, pivoted so that the diagonal of R falls, the columns of Q past the rank are at right angles to M's
// rows.
Matrix null_space(const Matrix& M, double tolerance) {
  const Eigen::ColPivHouseholderQR<Matrix> qr(Matrix(M.transpose()));
  const Index rank = (qr.matrixQR().diagonal().array().abs() > tolerance).count();
  if (rank == M.cols()) return Matrix::Zero(M.cols(), 0);
  return Matrix(qr.householderQ()).rightCols(M.cols() - rank);
}

// M less its null space has full column rank, and a QR decomposition solves that.
Matrix pseudo_inverse(const Matrix& M, double tolerance) {
  if (M.size() == 0) return Matrix::Zero(M.cols(), M.rows());
  const Eigen::ColPivHouseholderQR<Matrix> qr(Matrix(M.transpose()));
  const Index rank = (qr.matrixQR().diagonal().array().abs() > tolerance).count();
  if (rank == 0) return Matrix::Zero(M.cols(), M.rows());
  const Matrix basis = Matrix(qr.householderQ()).leftCols(rank);
  const Matrix reduced = product(M, basis);
  const Matrix range = orthogonal_basis(reduced).leftCols(rank).transpose();
  return product(basis, solve(product(range, reduced), range));
}

std::vector<Index> leading_columns(const Matrix& M) {
  if (M.size() == 0) return {};
  const Eigen::ColPivHouseholderQR<Matrix> qr(M);
  const auto& order = qr.colsPermutation().indices();
  return {order.begin(), order.begin() + std::min(M.rows(), M.cols())};
}

Spectrum spectrum_of(const Matrix& H) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(H);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Modes modes_of(const Matrix& A, bool with_vectors) {
  Eigen::EigenSolver<Matrix> solver;
  // Eigen's own 40 can be too few where poles repeat.
  constexpr int kIterationsPerRow = 100;
  solver.setMaxIterations(kIterationsPerRow * A.rows()).compute(A, with_vectors);
  if (solver.info() != Eigen::Success) return {{}, Matrix::Constant(A.rows(), A.rows(), std::nan(""))};
  return {{solver.eigenvalues().begin(), solver.eigenvalues().end()},
          with_vectors ? solver.pseudoEigenvectors() : Matrix()};
}

}  // namespace clqr::core
