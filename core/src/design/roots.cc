#include "design/roots.h"

#include <algorithm>
#include <cmath>

#include "design/refuse.h"

namespace clqr::core {

// Cholesky's method, each time on the largest share of a diagonal entry that is left.
Matrix semidefinite_root(Matrix M, const Vector& sizes, double tolerance) {
  const Vector per_size = sizes.unaryExpr([](double size) { return size > 0 ? 1 / size : 0.0; });
  Matrix root(M.rows(), M.rows());
  Index rank = 0;
  for (Index pivot = 0; rank < M.rows(); ++rank) {
    if (!(M.diagonal().cwiseProduct(per_size).maxCoeff(&pivot) > tolerance)) break;
    root.col(rank) = M.col(pivot) / std::sqrt(M(pivot, pivot));
    M.noalias() -= root.col(rank) * root.col(rank).transpose();
    M.row(pivot).setZero();
    M.col(pivot).setZero();
  }
  return root.leftCols(rank).transpose();
}

// Gauss and Jordan's elimination. A row with a single entry makes that entry of every solution exactly zero.
NullSpace null_space(Matrix rows, const Vector& units) {
  NullSpace space;
  for (Index r = 0; r < rows.rows(); ++r) {
    Index pivot = 0;
    rows.row(r).cwiseAbs().cwiseProduct(units.transpose()).maxCoeff(&pivot);
    if (rows(r, pivot) == 0 || !rows.row(r).allFinite())
      refuse("model: its numbers are too large or small to hold these inputs");
    rows.row(r) /= double{rows(r, pivot)};
    for (Index other = 0; other < rows.rows(); ++other) {
      if (other != r) rows.row(other) -= double{rows(other, pivot)} * rows.row(r);
    }
    space.pivots.push_back(pivot);
  }
  space.basis = Matrix::Zero(rows.cols(), rows.cols() - rows.rows());
  for (Index j = 0, column = 0; j < rows.cols(); ++j) {
    if (std::ranges::find(space.pivots, j) != space.pivots.end()) continue;
    space.basis(j, column) = 1;
    for (Index r = 0; r < rows.rows(); ++r) space.basis(space.pivots[r], column) = -rows(r, j);
    ++column;
  }
  return space;
}

}  // namespace clqr::core
