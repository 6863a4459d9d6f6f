#include "design/unstable_modes.h"

#include <cmath>

#include "design/balance.h"
#include "design/linear_algebra.h"
#include "design/refuse.h"
#include "kernels/storage.h"

namespace clqr::core {

// It comes from the matrix sign function of a Cayley transform, so repeated poles do no harm.
Matrix outer_projector(const Matrix& A, double radius, Clock::time_point deadline) {
  constexpr int kSteps = 60;
  const Matrix I = Matrix::Identity(A.rows(), A.rows());
  Matrix sign = solve(A + radius * I, A - radius * I);
  for (int step = 0; step < kSteps; ++step) {
    keep_deadline(deadline);
    const Matrix change = (inverse(sign) - sign) / 2;
    sign += change;
    // The iteration is quadratic, so after a change this small the next would be rounding.
    constexpr double kConverged = 1e-10;
    if (!(change.norm() > kConverged * sign.norm())) break;
  }
  return (I + sign) / 2;
}

UnstableModes find_unstable_modes(const Matrix& A, const Matrix& B, const std::vector<std::complex<double>>& poles,
                                  const Vector& units, Clock::time_point deadline) {
  const Matrix At = in_units(A, units).transpose();
  Index count = 0;
  double slowest = kInfinity;
  double stable = 1;
  for (const auto& pole : poles) {
    if (std::abs(pole) > kUnstable) {
      ++count;
      slowest = std::min(slowest, std::abs(pole));
    } else {
      stable = std::max(stable, std::abs(pole));
    }
  }
  if (count == 0) return {};

  const Matrix W = orthogonal_basis(outer_projector(At, std::sqrt(slowest * stable), deadline)).leftCols(count);
  const Matrix growth = transposed_product(W, product(At, W));
  // A proof rests on this subspace, so a less exact one is not used at all.
  constexpr double kInvariant = 1e-11;
  if (!((product(At, W) - product(W, growth)).norm() <= kInvariant * At.norm())) return {};

  UnstableModes modes;
  modes.left = units.cwiseInverse().asDiagonal() * W;
  modes.right = units.asDiagonal() * W;
  modes.shrink = inverse(growth);
  modes.pull = transposed_product(B, modes.left);

  modes.rate = 1 / std::sqrt(slowest);
  const auto norm = solve_lyapunov(modes.shrink / modes.rate, Matrix::Identity(count, count), deadline);
  if (!norm) return {};
  modes.norm = *norm;
  modes.reach = product(modes.pull, inverse_root(*norm)).rowwise().norm();

  const Modes inner = modes_of(growth);
  for (Index i = 0; i < std::ssize(inner.poles); ++i) {
    const double pole = inner.poles[i].real();
    if (inner.poles[i].imag() != 0 || pole < kUnstable) continue;
    const Vector direction = inner.vectors.col(i).normalized();
    modes.real.push_back({pole, direction, modes.left * direction, modes.pull * direction});
  }
  return modes;
}

}  // namespace clqr::core
