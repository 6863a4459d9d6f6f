#include "design/linear_algebra.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>

#include "design/refuse.h"

namespace clqr::core {

Matrix solve(const Matrix& A, const Matrix& B) { return A.partialPivLu().solve(B); }

Matrix inverse_root(const Matrix& H) {
  const Eigen::LLT<Matrix> cholesky(H);
  if (cholesky.info() != Eigen::Success) return Matrix::Constant(H.rows(), H.rows(), std::nan(""));
  return cholesky.matrixU().solve(Matrix::Identity(H.rows(), H.rows()));
}

Matrix orthogonal_basis(const Matrix& M) { return M.colPivHouseholderQr().householderQ(); }

// Smith's doubling: each pass doubles the number of terms.
std::optional<Matrix> solve_lyapunov(Matrix A, Matrix Q, Clock::time_point deadline) {
  constexpr int kDoublings = 42;
  for (int pass = 0; pass < kDoublings && Q.allFinite(); ++pass) {
    keep_deadline(deadline);
    if (A.squaredNorm() < 1e-24) return Matrix((Q + Q.transpose()) / 2);
    Q += A.transpose() * Matrix(Q * A);
    A = A * A;
  }
  return std::nullopt;
}

Modes modes_of(const Matrix& A) {
  Eigen::EigenSolver<Matrix> solver;
  solver.setMaxIterations(100 * A.rows()).compute(A);
  if (solver.info() != Eigen::Success) return {{}, Matrix::Constant(A.rows(), A.rows(), std::nan(""))};
  return {{solver.eigenvalues().begin(), solver.eigenvalues().end()}, solver.pseudoEigenvectors()};
}

}  // namespace clqr::core
