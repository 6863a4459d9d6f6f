#pragma once

#include <complex>
#include <vector>

#include "clqr/core/design.h"
#include "design/lyapunov.h"

// Dense decompositions, which are slow to compile and so have this one home.
namespace clqr::core {

// A⁻¹ B. Not finite if A is singular.
Matrix solve(const Matrix& A, const Matrix& B);

inline Matrix inverse(const Matrix& A) { return solve(A, Matrix::Identity(A.rows(), A.rows())); }

// L⁻ᵀ for the Cholesky factor L of a positive definite H = LL'.
Matrix inverse_root(const Matrix& H);

bool is_positive_definite(const Matrix& H);

// An orthogonal matrix whose first r columns span the range of M, where r is the rank of M.
Matrix orthogonal_basis(const Matrix& M);

// An orthonormal basis of the vectors that M shrinks to about `tolerance` or less.
Matrix null_space(const Matrix& M, double tolerance);

// The matrix that gives the shortest least-squares solution. Directions that M shrinks to about `tolerance` or less
// count as null.
Matrix pseudo_inverse(const Matrix& M, double tolerance);

// As many columns of M as it has rows, each the most independent of those before it.
std::vector<Index> leading_columns(const Matrix& M);

struct Spectrum {
  Vector values;   // Rising.
  Matrix vectors;  // Orthonormal.
};

// Of a symmetric matrix.
Spectrum spectrum_of(const Matrix& H);

struct Modes {
  std::vector<std::complex<double>> poles;
  // Column i is the eigenvector of a real pole i. For a pair of poles (i, i + 1), the two columns are the real and
  // imaginary parts of an eigenvector. Not finite if the iteration failed.
  Matrix vectors;

  // The column of pole i, or both columns if it is the first of a pair, which has the positive imaginary part.
  Matrix directions(Index i) const { return vectors.middleCols(i, poles[i].imag() > 0 ? 2 : 1); }
};

// The poles alone take a third of the time.
Modes modes_of(const Matrix& A, bool with_vectors = true);

}  // namespace clqr::core
