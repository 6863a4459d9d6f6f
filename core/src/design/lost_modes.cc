#include "design/lost_modes.h"

#include <cmath>

#include "design/balance.h"
#include "design/hidden_modes.h"
#include "design/linear_algebra.h"
#include "design/unstable_modes.h"
#include "kernels/storage.h"

namespace clqr::core {
namespace {

// Rounding scatters the pole of a chain of three integrators by less than this, so all of the chain is taken.
constexpr double kNeverDecays = 1 - 3e-5;

// A direction is reached if more than this is left of it, where the inputs and the model have sizes near 1.
constexpr double kReached = 1e-10;

// An entry this small, beside the largest of its mode, is what is left of a zero.
constexpr double kRounding = 1e-13;

// An orthonormal basis of the span of G, ΛG, Λ²G, ...
Matrix reached_by(const Matrix& growth, const Matrix& G) {
  std::vector<Vector> waiting(G.colwise().begin(), G.colwise().end());
  Matrix basis(G.rows(), G.rows());
  Index count = 0;
  for (std::size_t k = 0; k < waiting.size() && count < G.rows(); ++k) {
    Vector rest = waiting[k];
    for (int pass = 0; pass < 2; ++pass) rest -= basis.leftCols(count) * (basis.leftCols(count).transpose() * rest);
    if (!(rest.norm() > kReached)) continue;
    basis.col(count) = rest.normalized();
    waiting.emplace_back(growth * basis.col(count++));
  }
  return basis.leftCols(count);
}

Matrix without_rounding(Matrix modes) {
  for (auto mode : modes.colwise()) mode = (mode.array().abs() > kRounding * mode.norm()).select(mode, 0);
  return modes;
}

}  // namespace

LostModes find_lost_modes(const Matrix& A, const Matrix& B, const Vector& units, Clock::time_point deadline) {
  if (unreachable_modes(A, B, deadline).empty()) return {};
  const Matrix balanced = in_units(A, units);
  Index count = 0;
  double outer = kInfinity;
  double inner = kNeverDecays / 2;
  for (const auto& pole : modes_of(balanced).poles) {
    const bool lasts = std::abs(pole) > kNeverDecays;
    count += lasts ? 1 : 0;
    if (lasts) outer = std::min(outer, std::abs(pole));
    if (!lasts) inner = std::max(inner, std::abs(pole));
  }
  if (count == 0) return {};

  const Matrix projector = outer_projector(balanced, std::sqrt(inner * outer), deadline);
  const Matrix right = orthogonal_basis(projector).leftCols(count);
  const Matrix left = projector.transpose() * right;
  Matrix inputs = units.cwiseInverse().asDiagonal() * B;
  for (auto column : inputs.colwise()) column.stableNormalize();
  const Matrix reached = reached_by(left.transpose() * Matrix(balanced * right), left.transpose() * inputs);
  const Matrix lost = reached.cols() == 0 ? Matrix::Identity(count, count)
                                          : Matrix(orthogonal_basis(reached).rightCols(count - reached.cols()));
  return {units.cwiseInverse().asDiagonal() * without_rounding(left * lost),
          units.asDiagonal() * without_rounding(right * lost)};
}

}  // namespace clqr::core
