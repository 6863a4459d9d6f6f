#pragma once

#include <complex>
#include <optional>
#include <vector>

#include "clqr/core/design.h"

// Dense decompositions, which are slow to compile and so have this one home.
namespace clqr::core {

// A⁻¹ B. Not finite if A is singular.
Matrix solve(const Matrix& A, const Matrix& B);

inline Matrix inverse(const Matrix& A) { return solve(A, Matrix::Identity(A.rows(), A.rows())); }

// L⁻ᵀ for the Cholesky factor L of a positive definite H = LL'.
Matrix inverse_root(const Matrix& H);

// An orthogonal matrix whose first r columns span the range of M, where r is the rank of M.
Matrix orthogonal_basis(const Matrix& M);

// X = Σ (A')ⁱ Q Aⁱ, which solves X = A'XA + Q. Nothing unless every pole of A lies at least about 1e-11 inside the unit
// circle.
std::optional<Matrix> solve_lyapunov(Matrix A, Matrix Q, Clock::time_point deadline);

struct Modes {
  std::vector<std::complex<double>> poles;
  // Column i is the eigenvector of a real pole i. For a pair of poles (i, i + 1), the two columns are the real and
  // imaginary parts of an eigenvector. Not finite if the iteration failed.
  Matrix vectors;
};

Modes modes_of(const Matrix& A);

}  // namespace clqr::core
