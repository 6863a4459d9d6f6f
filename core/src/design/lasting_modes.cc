#include "design/lasting_modes.h"

#include <algorithm>

#include "design/unstable_modes.h"

namespace clqr::core {
namespace {

// A pole this near the unit circle is on it, but for rounding.
constexpr double kLasting = 1 - 1e-9;

// Rounding splits a repeated pole to both sides of the circle, and the inner half of a double one is within this.
constexpr double kSplitOff = 1 - 1e-7;

// Rounding splits the pole of a chain of four integrators by about this much, and turns its eigenvector about as far.
constexpr double kSamePole = 1e-4;
constexpr double kSameDirection = 1e-3;

// Gram and Schmidt's method, which drops the columns that add no direction.
Eigen::MatrixXcd orthonormal(Eigen::MatrixXcd columns) {
  Index count = 0;
  for (Index j = 0; j < columns.cols(); ++j) {
    Eigen::VectorXcd column = columns.col(j).stableNormalized();
    for (Index k = 0; k < count; ++k) column -= columns.col(k).dot(column) * columns.col(k);
    if (column.norm() > kSameDirection) columns.col(count++) = column.normalized();
  }
  return columns.leftCols(count);
}

Eigen::VectorXcd eigenvector(const Modes& modes, Index i) {
  const double imaginary = modes.poles[i].imag();
  const Index first = imaginary < 0 ? i - 1 : i;
  Eigen::VectorXcd vector = modes.vectors.col(first).cast<std::complex<double>>();
  if (imaginary != 0) vector.imag() = std::copysign(1.0, imaginary) * modes.vectors.col(first + 1);
  return vector;
}

}  // namespace

std::vector<LastingModes> find_lasting_modes(const Modes& left, const Matrix& B) {
  std::vector<LastingModes> found;
  std::vector<bool> taken(left.poles.size());
  for (Index i = 0; i < std::ssize(left.poles); ++i) {
    const std::complex<double> pole = left.poles[i];
    if (taken[i] || std::abs(pole) < kLasting || pole.imag() < 0) continue;
    std::vector<Index> members;
    for (Index j = 0; j < std::ssize(left.poles); ++j) {
      if (taken[j] || std::abs(left.poles[j]) < kSplitOff || std::abs(left.poles[j] - pole) > kSamePole) continue;
      taken[j] = true;
      members.push_back(j);
    }
    Eigen::MatrixXcd vectors(B.rows(), members.size());
    for (Index k = 0; k < vectors.cols(); ++k) vectors.col(k) = eigenvector(left, members[k]);
    const bool unstable = std::ranges::any_of(members, [&](Index j) { return std::abs(left.poles[j]) > kUnstable; });
    found.push_back({unstable, B.transpose().lazyProduct(orthonormal(vectors))});
  }
  return found;
}

std::vector<LastingModes> in_input_units(std::vector<LastingModes> modes, const Vector& units) {
  for (LastingModes& mode : modes) mode.pull = orthonormal(units.asDiagonal() * mode.pull);
  return modes;
}

}  // namespace clqr::core
