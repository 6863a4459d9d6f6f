#include "design/window.h"

#include <bit>
#include <cmath>
#include <utility>

#include "design/balance.h"
#include "design/dual_hessian.h"
#include "design/refuse.h"
#include "design/roots.h"

namespace clqr::core {
namespace {

// The difference of two costs to go is rounding below this share of the larger.
constexpr double kCostToGoRounding = 1e-14;

// One pass eliminates y. Later ones remove its rounding, which grows with the ratio of the two costs to go.
constexpr int kMostPasses = 4;

// The squared norm of Âᵀ, in balanced units, below which a longer window changes no digit of Σ.
constexpr double kSettledPower = 1e-20;

// A solve takes time in proportion to its window, and each length takes a matrix of its own.
constexpr int kFirstDivided = 256;
constexpr int kParts = 4;

// Σ over some steps T, and (Âᵀ)', in balanced units.
struct Spread {
  Matrix covariance, power;

  // That Σ after these steps have followed those of an earlier one.
  Matrix after(const Matrix& earlier) const { return covariance + congruence(power, earlier); }
  Spread doubled() const { return {after(covariance), product(power, power)}; }
};

}  // namespace

Window::Window(int steps, int rank, std::shared_ptr<const PackedMatrix> root, std::shared_ptr<const PackedMatrix> half)
    : steps_(steps), rank_(rank), root_(std::move(root)), half_(std::move(half)) {}

double Window::close(const Factorization& f, double* costates, double* signals, std::span<const double> forcing,
                     Terminal& terminal, double tolerance) const {
  const int size = steps_ * f.stride;
  grow(terminal.residual, f.stride);
  grow(terminal.change, f.stride);
  double missing = kInfinity;
  for (int pass = 0;; ++pass) {
    f.roll_forward(steps_, costates, signals, forcing);
    if (rank_ == 0) return 0;

    // δy = (I + FΣF')⁻¹ (F x_T − y). The z that it causes has a squared length of at most δy'(F x_T − y).
    kernels->multiply(root_->panel(), signals + size, terminal.residual.data());
    for (int k = 0; k < rank_; ++k) terminal.residual[k] -= terminal.y[k];
    kernels->multiply_transposed(half_->panel(), terminal.residual.data(), terminal.change.data());
    const double before = std::exchange(missing, Eigen::Map<const Vector>(terminal.change.data(), rank_).norm());
    if (missing <= tolerance || !(missing < before / 2) || pass == kMostPasses) return missing;

    // p_T changes by F'δy, and the earlier costates with it.
    kernels->multiply(half_->panel(), terminal.change.data(), terminal.residual.data());
    for (int k = 0; k < rank_; ++k) terminal.y[k] += terminal.residual[k];
    grow(terminal.costates, static_cast<std::size_t>(size) + f.stride);
    double* last = terminal.costates.data() + size;
    kernels->multiply_transposed(root_->panel(), terminal.residual.data(), last);
    kernels->multiply_each(f.backward.columns(0, f.n), steps_, -f.stride, last, last - f.stride, false);
    Eigen::Map<Vector>(costates, size) += Eigen::Map<const Vector>(terminal.costates.data(), size);
  }
}

std::shared_ptr<const DualHessian> Window::hessian(const Factorization& f) const {
  const std::scoped_lock lock(mutex_);
  if (!hessian_) hessian_ = std::make_shared<const DualHessian>(f, steps_, this);
  return hessian_;
}

std::size_t Window::bytes() const {
  const std::scoped_lock lock(mutex_);
  return sizeof(*this) + (hessian_ ? hessian_->bytes() : 0);
}

Windows::Windows(const Factorization& free, const Matrix& held_cost, Clock::time_point deadline) {
  const Vector units = free.units.head(free.n);
  const Matrix F = semidefinite_root(held_cost - free.P, held_cost.diagonal(), kCostToGoRounding);
  const int rank = static_cast<int>(F.rows());
  const auto packed = [&](const Matrix& top) {
    Matrix whole = Matrix::Zero(free.width, top.cols());
    whole.topRows(rank) = top;
    auto matrix = std::make_shared<const PackedMatrix>(whole, free.stride);
    matrix_bytes_ += matrix->bytes();
    return matrix;
  };
  const auto root = rank > 0 ? packed(F) : nullptr;

  const Matrix balanced = units.asDiagonal() * F.transpose();
  const Matrix G = units.cwiseInverse().asDiagonal() * free.forward.matrix().topRightCorner(free.n, free.m);
  Spread spread{product_transposed(G, G),
                in_units(free.forward.matrix().topLeftCorner(free.n, free.n), units).transpose()};
  Spread last_half, last_part;  // Over a half and a quarter of its steps.
  std::shared_ptr<const PackedMatrix> half;
  const auto close_with = [&](const Matrix& covariance) {
    keep_deadline(deadline);
    const Matrix H = inverse_root(Matrix::Identity(rank, rank) + congruence(balanced, covariance));
    if (!H.allFinite()) refuse("model: holding these inputs costs too much more than moving them");
    half = packed(H);
  };
  bool settled = rank == 0;
  for (int steps = 1; steps <= kLongest; steps *= 2) {
    if (!settled) close_with(spread.covariance);
    windows_.push_back(std::make_unique<const Window>(steps, rank, root, half));
    settled = settled || spread.power.squaredNorm() < kSettledPower;
    Matrix covariance = spread.covariance;
    for (int part = 1; part < kParts && steps >= kFirstDivided && steps < kLongest; ++part) {
      if (!settled) close_with(covariance = last_part.after(covariance));
      windows_.push_back(std::make_unique<const Window>(steps + part * steps / kParts, rank, root, half));
    }
    if (!settled) last_part = std::exchange(last_half, std::exchange(spread, spread.doubled()));
  }
}

int Windows::fit(int steps) {
  const int whole = static_cast<int>(std::bit_ceil<unsigned>(steps));
  const int part = whole / 2 / kParts;
  return whole <= kFirstDivided ? whole : (steps + part - 1) / part * part;
}

const Window& Windows::of(int steps) const {
  return **std::ranges::lower_bound(windows_, steps, {}, [](const auto& window) { return window->steps(); });
}

std::size_t Windows::bytes() const {
  std::size_t sum = matrix_bytes_;
  for (const auto& window : windows_) sum += window->bytes();
  return sum;
}

}  // namespace clqr::core
