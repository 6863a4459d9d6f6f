#include "design/discretize.h"

#include <cmath>
#include <unsupported/Eigen/MatrixFunctions>

#include "design/balance.h"
#include "design/names.h"
#include "design/refuse.h"
#include "design/wide_matrix.h"

namespace clqr::core {
namespace {

// An exponential's error is about the norm of its argument times the rounding, and falls on the slow modes too. These
// are the norms up to which it stays near 1e-12, in double and in wide precision.
constexpr double kStiff = 1e4;
constexpr double kTooStiff = 1e20;

// exp(X) by scaling and squaring, from Taylor's series.
Matrix wide_exponential(const WideMatrix& X, double norm, Clock::time_point deadline) {
  // At a norm of 2^-kExtraHalvings, the series after kTerms is below the wide rounding.
  constexpr int kExtraHalvings = 6;
  constexpr int kTerms = 12;
  const int squarings = std::ilogb(norm) + 1 + kExtraHalvings;
  const WideMatrix small = X * std::ldexp(1.0, -squarings);
  const WideMatrix I(Matrix::Identity(X.rows(), X.rows()));
  WideMatrix power = I;
  for (int k = kTerms; k > 0; --k) {
    keep_deadline(deadline);
    power = I + power * small / k;
  }
  for (int k = 0; k < squarings; ++k) {
    keep_deadline(deadline);
    power = power * power;
  }
  return rounded(power);
}

// exp(X), exactly zero where no path through X joins two states: rounding must not give an input a hold on a state that
// it cannot reach. Warshall's algorithm finds the paths.
Matrix exponential(const Matrix& X) {
  Eigen::ArrayXX<bool> joined = X.array() != 0;
  for (Index k = 0; k < X.rows(); ++k) {
    joined(k, k) = true;
    for (Index j = 0; j < X.rows(); ++j) {
      if (joined(k, j)) joined.col(j) = joined.col(j) || joined.col(k);
    }
  }
  return joined.select(Matrix(X.exp()), 0);
}

// `rates` has the norm of each state's row, per sample.
[[noreturn]] void refuse_stiffness(const Vector& rates, const std::vector<std::string>& names) {
  std::set<Index> fast;
  for (Index i = 0; i < rates.size(); ++i) {
    if (rates(i) > kTooStiff) fast.insert(i);
  }
  refuse("model.A is too stiff to sample accurately: ", listed(names, fast), " can change ", rates.maxCoeff(),
         " times faster than model.sample_time, and the most is ", kTooStiff,
         ". Slow such a state down, or replace it by the value at which it settles");
}

[[noreturn]] void refuse_overflow() {
  refuse("model.sample_time is too long for model.A: the sampled model overflows");
}

}  // namespace

// exp([A B; 0 0] h) = [Ad Bd; 0 I], taken in balanced units because its error grows with the norm.
Model discretized(Model model, const std::vector<std::string>& state_names, Clock::time_point deadline) {
  if (model.time == TimeBase::kDiscrete) return model;
  const Index n = model.A.rows();
  const Index m = model.B.cols();
  const Index size = n + m + model.Bd.cols();
  const double h = *model.sample_time;
  Matrix block = Matrix::Zero(size, size);
  block.topLeftCorner(n, n) = model.A;
  block.block(0, n, n, m) = model.B;
  block.topRightCorner(n, model.Bd.cols()) = model.Bd;

  const Vector units = balance(block * h);
  block = in_units(block, units);
  const Vector rates = (block.topRows(n) * h).cwiseAbs().rowwise().sum();
  if (!rates.allFinite()) refuse_overflow();
  const double norm = rates.maxCoeff();
  if (norm > kTooStiff) refuse_stiffness(rates, state_names);
  block = norm > kStiff ? wide_exponential(WideMatrix(block) * h, norm, deadline) : exponential(block * h);
  block = in_units(block, units.cwiseInverse());
  if (!block.allFinite()) refuse_overflow();

  model.time = TimeBase::kDiscrete;
  model.A = block.topLeftCorner(n, n);
  model.B = block.block(0, n, n, m);
  model.Bd = block.topRightCorner(n, model.Bd.cols());
  return model;
}

}  // namespace clqr::core
