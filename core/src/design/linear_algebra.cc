#include "design/linear_algebra.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>

namespace clqr::core {

Matrix solve(const Matrix& A, const Matrix& B) { return A.partialPivLu().solve(B); }

Matrix inverse_root(const Matrix& H) {
  const Eigen::LLT<Matrix> cholesky(H);
  if (cholesky.info() != Eigen::Success) return Matrix::Constant(H.rows(), H.rows(), std::nan(""));
  return cholesky.matrixU().solve(Matrix::Identity(H.rows(), H.rows()));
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
  const Matrix reduced = M * basis;
  const Matrix range = orthogonal_basis(reduced).leftCols(rank).transpose();
  return basis * solve(range * reduced, range);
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

Modes modes_of(const Matrix& A) {
  Eigen::EigenSolver<Matrix> solver;
  // Eigen's own 40 can be too few where poles repeat.
  constexpr int kIterationsPerRow = 100;
  solver.setMaxIterations(kIterationsPerRow * A.rows()).compute(A);
  if (solver.info() != Eigen::Success) return {{}, Matrix::Constant(A.rows(), A.rows(), std::nan(""))};
  return {{solver.eigenvalues().begin(), solver.eigenvalues().end()}, solver.pseudoEigenvectors()};
}

}  // namespace clqr::core
