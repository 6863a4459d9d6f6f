#include "clqr/core/h_infinity.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "design/balance.h"
#include "design/linear_algebra.h"

namespace clqr::core {
namespace {

constexpr double kNormAccuracy = 5e-7;
constexpr int kMaxLevels = 100;  // Convergence is quadratic.

struct System {
  Matrix A, B, C, D;
};

Matrix identity(Index size) { return Matrix::Identity(size, size); }

std::vector<std::complex<double>> eigenvalues(const Matrix& M) {
  std::vector<std::complex<double>> values = modes_of(M).poles;
  if (values.empty()) throw std::runtime_error("h_infinity_norm: an eigenvalue iteration did not converge");
  return values;
}

// The real matrix that acts as X + iY does.
Matrix as_real(const Matrix& X, const Matrix& Y) {
  return (Matrix(2 * X.rows(), 2 * X.cols()) << X, -Y, Y, X).finished();
}

// The largest singular value at z = e^(iθ).
double gain(const System& system, double theta) {
  const auto& [A, B, C, D] = system;
  const Matrix resolvent = as_real(std::cos(theta) * identity(A.rows()) - A, std::sin(theta) * identity(A.rows()));
  const Matrix response = as_real(C, 0 * C) * solve(resolvent, as_real(B, 0 * B)) + as_real(D, 0 * D);
  return std::sqrt(std::ranges::max(eigenvalues(response.transpose() * response), {}, [](auto value) {
                     return value.real();
                   }).real());
}

// The system in s, where z = (1 + s) / (1 − s). Its gain at s = iω is the given one's at θ = 2 atan ω.
System in_continuous_time(const System& system) {
  const auto& [A, B, C, D] = system;
  const Matrix M = inverse(A + identity(A.rows()));
  const Matrix MB = M * B;
  return {M * (A - identity(A.rows())), std::numbers::sqrt2 * MB, std::numbers::sqrt2 * C * M, D - C * MB};
}

// A singular value equals the level at ω if and only if iω is an eigenvalue of a Hamiltonian matrix. This returns those
// angles in order, and may add others: an extra angle costs little, while one lost to rounding could hide the peak.
std::vector<double> crossings(const System& continuous, double level) {
  const Matrix B = continuous.B / std::sqrt(level);
  const Matrix C = continuous.C / std::sqrt(level);
  const Matrix D = continuous.D / level;
  const Matrix R_inverse = inverse(identity(D.cols()) - D.transpose() * D);
  const Matrix DC = D.transpose() * C;
  const Matrix BR = B * R_inverse;
  const Matrix F = continuous.A + BR * DC;
  Matrix hamiltonian(2 * F.rows(), 2 * F.rows());
  hamiltonian << F, BR * B.transpose(), -C.transpose() * C - DC.transpose() * Matrix(R_inverse * DC), -F.transpose();

  std::vector<double> angles = {0, std::numbers::pi};
  for (const std::complex<double>& s : eigenvalues(hamiltonian)) {
    // Generous, since a frequency too many costs one evaluation and one too few gives a wrong norm.
    constexpr double kNearAxis = 0.01;
    if (std::abs(s.real()) < kNearAxis * s.imag()) angles.push_back(2 * std::atan(s.imag()));
  }
  std::ranges::sort(angles);
  return angles;
}

}  // namespace

// The level-set method of Boyd and Balakrishnan, and of Bruinsma and Steinbuch: find where the gain crosses the best
// level so far, and raise the level to the largest gain midway between two crossings.
double h_infinity_norm(const Matrix& A, const Matrix& B, const Matrix& C, const Matrix& D) {
  const Index n = A.rows();
  if (A.size() == 0 || D.size() == 0 || A.cols() != n || B.rows() != n || C.cols() != n || D.rows() != C.rows() ||
      D.cols() != B.cols() || !(A.allFinite() && B.allFinite() && C.allFinite() && D.allFinite())) {
    throw std::invalid_argument("h_infinity_norm: A, B, C and D must be finite, and n × n, n × m, p × n and p × m");
  }
  const Vector units = balance(A, B.rowwise().squaredNorm(), C.colwise().squaredNorm());
  const System system{in_units(A, units), units.cwiseInverse().asDiagonal() * B, C * units.asDiagonal(), D};
  const std::complex<double> slowest =
      std::ranges::max(eigenvalues(system.A), {}, [](auto pole) { return std::abs(pole); });
  if (std::abs(slowest) >= 1) return std::numeric_limits<double>::infinity();

  double best = std::max({gain(system, 0), gain(system, std::numbers::pi), gain(system, std::arg(slowest))});
  // A response of order n that vanishes at n more angles is zero.
  for (Index i = 1; i <= n && (i == 1 || best == 0); ++i) best = std::max(best, gain(system, 2.0 / i));
  if (best == 0) return 0;

  const System continuous = in_continuous_time(system);
  for (int levels = 0; levels < kMaxLevels; ++levels) {
    const double level = best * (1 + kNormAccuracy);
    const std::vector<double> angles = crossings(continuous, level);
    for (std::size_t i = 1; i < angles.size(); ++i)
      best = std::max(best, gain(system, (angles[i - 1] + angles[i]) / 2));
    if (best <= level) return level;
  }
  throw std::runtime_error("h_infinity_norm: the levels did not converge");
}

}  // namespace clqr::core
