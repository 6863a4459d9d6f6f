#include "design/tail.h"

#include "design/balance.h"
#include "design/refuse.h"

namespace clqr::core {
namespace {

// The modes, unless they are so close to dependent that their ranges would nearly cancel.
Matrix choose_basis(const Modes& modes) {
  constexpr double kLargestGain = 300;
  const Index n = modes.vectors.rows();
  Matrix V = modes.vectors.colwise().normalized();
  const Matrix gains = inverse(V);
  if (gains.allFinite() && gains.rowwise().norm().maxCoeff() < kLargestGain) return V;
  return Matrix::Identity(n, n);
}

struct Ranges {
  Matrix lo, hi;
};

// For each unit vector e, a bound on how far Aʲe strays from λʲe in the norm of X, where λ is A's diagonal entry.
// It is tiny for a mode that does not oscillate, whose signal then never changes its sign, however slow it is.
Vector straying(const Matrix& A, const Matrix& X) {
  Matrix off = A;
  off.diagonal().setZero();
  const Vector per_step = off.cwiseProduct(product(X, off)).colwise().sum().cwiseAbs().cwiseSqrt();
  const auto poles = A.diagonal().array();
  return (poles >= 0 && poles < 1).select(per_step.array() / (1 - poles), std::numeric_limits<double>::max());
}

// The range of each entry of C Aʲ over all j ≥ 0: step by step at first, and for the remaining steps through a
// Lyapunov function, |c Aʲ e| ≤ ‖c‖ in X⁻¹ times ‖e‖ in X.
Ranges ranges_of(Matrix C, const Matrix& A, Clock::time_point deadline) {
  constexpr double kWork = 1e9;  // In multiplications.
  constexpr double kFewestSteps = 8;
  constexpr double kMostSteps = 2048;
  constexpr double kNegligible = 1e-4;  // The bound on the remaining steps, as a share of the range so far.
  const auto X = solve_lyapunov(A, Matrix::Identity(A.rows(), A.rows()), deadline);
  const Matrix root = X ? inverse_root(*X) : Matrix();
  if (!X || !root.allFinite()) refuse("model: the closed loop is too close to unstable to bound its future");
  const double most_steps = std::clamp(kWork / static_cast<double>(C.size() * A.rows()), kFewestSteps, kMostSteps);

  Ranges ranges{C.cwiseMin(0), C.cwiseMax(0)};
  for (int step = 1, checkpoint = 8;; ++step) {
    C = product(C, A);
    ranges.lo = ranges.lo.cwiseMin(C);
    ranges.hi = ranges.hi.cwiseMax(C);
    if (step < checkpoint) continue;
    keep_deadline(deadline);
    checkpoint *= 2;
    const Vector gains = product(C, root).rowwise().norm();
    const Matrix rest = gains * X->diagonal().cwiseSqrt().transpose();
    const Vector size = (ranges.hi - ranges.lo).rowwise().maxCoeff();
    if (checkpoint > most_steps || (rest.rowwise().maxCoeff().array() <= kNegligible * size.array()).all()) {
      const Matrix stray = gains * straying(A, *X).transpose();
      return {ranges.lo.cwiseMin(-rest).cwiseMax(ranges.lo - stray),
              ranges.hi.cwiseMax(rest).cwiseMin(ranges.hi + stray)};
    }
  }
}

}  // namespace

Tail bound_tail(const Matrix& closed, const std::vector<int>& limited, const LqSolution& lq, int stride,
                Clock::time_point deadline) {
  const Index n = closed.cols();
  const Matrix A = closed.topRows(n);
  Tail tail;

  // A block costs about as much as two tests of the bound.
  tail.block_steps = limited.empty() ? 1 : stride <= 8 ? 8 : stride <= 32 ? 4 : 2;
  Matrix block = Matrix::Zero(Index{tail.block_steps} * stride, n);
  Matrix power = closed;
  for (Index j = 0; j < tail.block_steps; ++j, power = product(power, A))
    block.middleRows(j * stride, closed.rows()) = power;
  tail.block = PackedMatrix(block, tail.block_steps * stride);

  const Matrix V = choose_basis(lq.modes);
  const Matrix to_modes = inverse(V);
  const Matrix basis = to_modes * lq.units.cwiseInverse().asDiagonal();
  Matrix centre = Matrix::Zero(closed.rows(), n);
  Matrix radius = centre;
  if (!limited.empty()) {
    const Matrix rows = closed(limited, Eigen::indexing::all) * lq.units.asDiagonal();
    const Ranges ranges = ranges_of(product(rows, V), product(to_modes, product(in_units(A, lq.units), V)), deadline);
    centre(limited, Eigen::indexing::all) = product((ranges.hi + ranges.lo) / 2, basis);
    radius(limited, Eigen::indexing::all) = (ranges.hi - ranges.lo) / 2;
  }
  tail.basis = PackedMatrix(basis, stride);
  tail.centre = PackedMatrix(centre, stride);
  tail.radius = PackedMatrix(radius, stride);
  return tail;
}

}  // namespace clqr::core
