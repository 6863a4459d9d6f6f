#include "design/weights.h"

#include <cmath>

#include "design/linear_algebra.h"

namespace clqr::core {
namespace {

// An eigenvalue nearer to zero than this may owe its sign to double precision.
constexpr double kZero = 1e-13;

// Whether entry i has a negative weight, or none though it is coupled to others. Rounding does neither.
bool has_faulty_diagonal(const Matrix& weight, Index i) {
  return weight(i, i) < 0 || (weight(i, i) == 0 && !weight.col(i).isZero(0));
}

Matrix with_unit_diagonal(const Matrix& weight) {
  const Vector scale = weight.diagonal().unaryExpr([](double d) { return d > 0 ? 1 / std::sqrt(d) : 0.0; });
  return scale.asDiagonal() * weight * scale.asDiagonal();
}

// Whether every eigenvalue lies above `least`.
bool exceeds(const Matrix& weight, double least) {
  for (Index i = 0; i < weight.rows(); ++i) {
    if (has_faulty_diagonal(weight, i)) return false;
  }
  Matrix scaled = with_unit_diagonal(weight);
  scaled.diagonal().array() -= least;
  return is_positive_definite(scaled);
}

}  // namespace

bool make_semidefinite(Matrix& weight) {
  if (exceeds(weight, -kZero)) return true;
  // Independent errors in the entries move an eigenvalue by the root of their number in a row.
  if (!exceeds(weight, -kWeightRounding * std::sqrt(weight.rows()))) return false;
  const Spectrum spectrum = spectrum_of(with_unit_diagonal(weight));
  const Vector lack = (-spectrum.values).cwiseMax(0).cwiseSqrt();
  const Matrix root = weight.diagonal().cwiseSqrt().asDiagonal() * spectrum.vectors * lack.asDiagonal();
  weight += symmetric(Matrix(root * root.transpose()));
  return true;
}

bool is_definite(const Matrix& weight) { return exceeds(weight, kZero); }

std::set<Index> least_weighted(const Matrix& weight) {
  // An entry with a smaller part than this, in a direction of length 1, is not worth naming.
  constexpr double kLeastPart = 1e-3;
  std::set<Index> entries;
  for (Index i = 0; i < weight.rows(); ++i) {
    if (has_faulty_diagonal(weight, i)) entries.insert(i);
  }
  if (!entries.empty()) return entries;
  Matrix scaled = with_unit_diagonal(weight);
  // An entry that overflows is far too large, whatever its value.
  scaled = scaled.array().isFinite().select(scaled, 1 / kZero);
  const Spectrum spectrum = spectrum_of(scaled);
  const double least = spectrum.values(0);
  const Index count = (spectrum.values.array() <= least + std::abs(least) / 2 + kZero).count();
  for (Index i = 0; i < weight.rows(); ++i) {
    if (spectrum.vectors.row(i).head(count).norm() > kLeastPart) entries.insert(i);
  }
  return entries;
}

}  // namespace clqr::core
