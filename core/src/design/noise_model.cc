#include "design/noise_model.h"

#include <cmath>

#include "design/balance.h"

namespace clqr::core {
namespace {

// An output drifts by this share of its noise per sample, so the estimate follows a step in about five samples.
constexpr double kDriftShare = 0.2;

// An input's effect is judged this many samples after it first shows, plus its dead time once more: a drift that is
// followed faster than it can show would make the loop fragile. Its size is then that of the output's drift.
constexpr double kJudgedAfter = 10;

// A mode whose damping ratio is below this is followed by the estimator, and not left to die away.
constexpr double kLightlyDamped = 0.2;

// In balanced units, I − A leaves less than this of an integrator.
constexpr double kIntegrator = 1e-11;

// Of the scale that the cost gives an output, where nothing tells its noise.
constexpr double kUsualNoise = 0.01;

// An input's effect on each output, if it is a step of 1 and is judged as above.
Vector effect_of(const Problem& problem, Index input) {
  const Model& model = problem.plant.model;
  Vector state = model.B.col(input);
  int dead_time = 0;
  const auto step = [&] { state = model.A * state + model.B.col(input); };
  for (; dead_time < problem.n && (model.C * state).isZero(0); ++dead_time) step();
  Vector largest = Vector::Zero(problem.p);
  const double samples = kJudgedAfter + dead_time;
  for (int i = 0; i < samples; ++i, step()) largest = largest.cwiseMax((model.C * state).cwiseAbs());
  return largest * samples / kJudgedAfter;
}

// The size of a disturbance at an input that shows as clearly as a default drift at an output.
double matching_size(const Problem& problem, Index input, const Vector& noise) {
  const double size = kDriftShare / effect_of(problem, input).cwiseQuotient(noise).norm();
  return std::isfinite(size) ? size : 0;
}

// The noise beside which the user's drifts would be the default ones.
Vector noise_for(const Problem& problem, const NoiseModel& given) {
  Vector squares = given.output_drift.cwiseAbs2();
  for (Index j = 0; j < problem.m; ++j) {
    if (given.input_drift(j) > 0) squares += (given.input_drift(j) * effect_of(problem, j)).cwiseAbs2();
  }
  squares += problem.plant.model.C.leftCols(problem.layout.own).cwiseAbs2() * given.state_noise.cwiseAbs2();
  return (squares.array() > 0).select(squares.cwiseSqrt() / kDriftShare, kUsualNoise * output_scales(problem));
}

// Whether some mode other than an integrator grows, or rings for long.
bool needs_following(const Matrix& A) {
  return A.size() > 0 && std::ranges::any_of(modes_of(A).poles, [](const std::complex<double>& pole) {
           const std::complex<double> rate = std::log(pole);
           return std::abs(pole) > 0 && std::abs(rate) > kUnstable - 1 &&
                  -rate.real() < kLightlyDamped * std::abs(rate);
         });
}

// A drift on an output cannot be told from an integrator. So each integrator gets a drift on the input that moves it
// best, in place of one on the output that shows it best.
void choose_drifts(const Problem& problem, NoiseModel& noise) {
  const Model& model = problem.plant.model;
  const Vector units = problem.steady.units.head(problem.n);
  const Matrix A = in_units(model.A, units);
  const Matrix at_rest = Matrix::Identity(problem.n, problem.n) - A;
  const Matrix right = null_space(at_rest, kIntegrator);
  const Matrix left = null_space(at_rest.transpose(), kIntegrator);

  noise.output_drift = kDriftShare * noise.output_noise;
  const Matrix shown = noise.output_noise.cwiseInverse().asDiagonal() * Matrix(model.C * units.asDiagonal()) * right;
  for (const Index k : leading_columns(shown.transpose())) noise.output_drift(k) = 0;

  const bool followed = needs_following(A.topLeftCorner(problem.layout.dynamic, problem.layout.dynamic));
  if (left.cols() == 0 && !followed) return;
  const Vector sizes =
      Vector::NullaryExpr(problem.m, [&](Index j) { return matching_size(problem, j, noise.output_noise); });
  const Matrix moved = left.transpose() * Matrix(units.cwiseInverse().asDiagonal() * model.B * sizes.asDiagonal());
  for (const Index j : leading_columns(moved)) noise.input_drift(j) = sizes(j);
  if (followed) noise.input_noise = sizes / kDriftShare;
}

}  // namespace

Vector output_scales(const Problem& problem) {
  const Factorization& f = *problem.factorization;
  return Vector::NullaryExpr(problem.p, [&](Index k) {
    Eigen::RowVectorXd row = Eigen::RowVectorXd::Zero(f.n);
    row.head(problem.n) = problem.plant.model.C.row(k);
    return f.scale_of(row, Eigen::RowVectorXd::Zero(f.m));
  });
}

NoiseModel choose_noise_model(const Problem& problem) {
  NoiseModel noise{*problem.plant.estimator, Vector::Zero(problem.m)};
  const bool chosen = noise.output_drift.size() + noise.input_drift.size() + noise.state_noise.size() > 0;
  noise.output_drift.conservativeResizeLike(Vector::Zero(problem.p));
  noise.input_drift.conservativeResizeLike(Vector::Zero(problem.m));
  noise.state_noise.conservativeResizeLike(Vector::Zero(problem.layout.own));
  if (noise.output_noise.size() == 0) noise.output_noise = noise_for(problem, noise);
  if (!chosen) choose_drifts(problem, noise);
  return noise;
}

}  // namespace clqr::core
