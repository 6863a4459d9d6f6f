#include "paper/finite_horizon.h"

#include <cmath>
#include <limits>

namespace clqr::paper {

using core::Index;
using core::Matrix;
using core::Vector;

FiniteHorizon::FiniteHorizon(const core::Design& design, const core::Plant& plant, int steps,
                             const std::vector<HalfPlane>& terminal_set, const Point& state)
    : lq_cost_(state.dot(design.P() * state) / 2) {
  const core::Limits& limits = plant.limits;
  const Matrix& A = design.model().A;
  const Vector B = design.model().B;
  const double z_to_u = 1 / std::sqrt(plant.cost.R(0, 0) + B.dot(design.P() * B));

  // Each row of these maps (z, 1) to its quantity.
  Matrix y(3 * steps + std::ssize(terminal_set), steps + 1);
  Matrix x = Matrix::Zero(2, steps + 1);
  x.col(steps) = state;
  const auto limit = [&](const Matrix& quantity, double lo, double hi) {
    y.row(std::ssize(rows_)) = quantity;
    rows_.push_back({.lo = lo, .hi = hi, .softness = 0, .weight = 1});
  };
  for (int step = 0; step < steps; ++step) {
    Matrix u = design.K() * x;
    u(0, step) += z_to_u;
    x = A * x + B * u;
    limit(u, limits.input.min[0], limits.input.max[0]);
    for (const Index i : {0, 1}) limit(x.row(i), limits.state.min[i], limits.state.max[i]);
  }
  for (const auto& [normal, offset] : terminal_set) {
    limit(normal.transpose() * x, -std::numeric_limits<double>::infinity(), offset);
  }
  M_ = y.leftCols(steps);
  free_ = y.col(steps);
}

int FiniteHorizon::iterations(const core::AfbsOptions& options, int max_iterations) {
  iteration_.start(*this, options);
  while (iteration_.iterate() == core::AfbsProgress::kRunning && iteration_.iterations() < max_iterations) {
  }
  return iteration_.iterations();
}

double FiniteHorizon::cost() {
  iterations({.tolerance = 1e-8, .early_finish = false}, 1'000'000);
  const std::span<const double> mu = iteration_.mu();
  double dual_value = lq_cost_ - curvature(mu) / 2;
  for (Index i = 0; i < std::ssize(mu); ++i) {
    if (mu[i] != 0) dual_value += mu[i] * (free_[i] - (mu[i] > 0 ? rows_[i].hi : rows_[i].lo));
  }
  return dual_value;
}

std::optional<std::span<const double>> FiniteHorizon::values(std::span<const double> mu) {
  curvature(mu);
  y_.noalias() = M_ * z_;
  y_ += free_;
  return std::span<const double>(y_.data(), y_.size());
}

double FiniteHorizon::curvature(std::span<const double> mu) {
  z_.setZero(M_.cols());
  for (Index i = 0; i < std::ssize(mu); ++i) {
    if (mu[i] != 0) z_ -= mu[i] * M_.row(i).transpose();
  }
  return z_.squaredNorm();
}

}  // namespace clqr::paper
