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

// An output ramps if its step response gains more than this many times as much from 2T to 4T samples as from T to 2T,
// and that is over the second share of all it has. With the least T, that takes a lag of some 330 samples.
constexpr double kRamp = 1.5;
constexpr double kRampShare = 0.25;
constexpr int kLeastRampSamples = 64;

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

// How far each output ramps under each input, or zero where it settles.
Matrix ramps_of(const Problem& problem) {
  const Model& model = problem.plant.model;
  int samples = kLeastRampSamples;
  for (const Layout::Past& past : problem.layout.past) samples = std::max(samples, past.age);
  Matrix power = model.A;
  Matrix states = model.B;
  std::vector<Eigen::ArrayXXd> responses;
  for (int step = 1; responses.size() < 3; step *= 2, states += Matrix(power * states), power *= power) {
    if (step >= samples) responses.emplace_back(model.C * states);
  }
  const Eigen::ArrayXXd late = responses[2] - responses[1];
  const auto least = (kRamp * (responses[1] - responses[0]).abs()).max(kRampShare * responses[2].abs());
  return (late.abs() > least).select(late, 0);
}

// A load on a very slow lag looks like a ramp, behind which a drift on the output would trail for as long as it lasts.
void move_drifts_to_slow_inputs(const Matrix& ramps, const Vector& sizes, NoiseModel& noise) {
  // Outputs whose ramps are less independent than this cannot each have an input.
  constexpr double kIndependent = 0.01;
  std::vector<Index> outputs, inputs;
  for (Index j = 0; j < ramps.cols(); ++j) {
    if (noise.input_drift(j) == 0 && sizes(j) > 0) inputs.push_back(j);
  }
  Matrix effects = ramps(Eigen::indexing::all, inputs) * sizes(inputs).asDiagonal();
  for (Index k = 0; k < ramps.rows(); ++k) {
    if (noise.output_drift(k) > 0 && !effects.row(k).isZero(0)) outputs.push_back(k);
  }
  if (outputs.empty()) return;
  effects = effects(outputs, Eigen::indexing::all).rowwise().normalized().eval();
  const Index count = effects.cols() - null_space(effects, kIndependent).cols();
  const std::vector<Index> best_inputs = leading_columns(effects);
  const std::vector<Index> best_outputs = leading_columns(effects.transpose());
  for (Index i = 0; i < count; ++i) {
    noise.input_drift(inputs[best_inputs[i]]) = sizes(inputs[best_inputs[i]]);
    noise.output_drift(outputs[best_outputs[i]]) = 0;
  }
}

// A drift on an output cannot be told from an integrator. So each integrator gets a drift on the input that moves it
// best, in place of one on the output that shows it best.
void choose_drifts(const Problem& problem, bool for_slow_lags, NoiseModel& noise) {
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
  const Matrix ramps = for_slow_lags && !followed ? ramps_of(problem) : Matrix();
  if (left.cols() == 0 && !followed && ramps.isZero(0)) return;
  const Vector sizes =
      Vector::NullaryExpr(problem.m, [&](Index j) { return matching_size(problem, j, noise.output_noise); });
  const Matrix moved = left.transpose() * Matrix(units.cwiseInverse().asDiagonal() * model.B * sizes.asDiagonal());
  for (const Index j : leading_columns(moved)) noise.input_drift(j) = sizes(j);
  if (followed) noise.input_noise = sizes / kDriftShare;
  if (!ramps.isZero(0)) move_drifts_to_slow_inputs(ramps, sizes, noise);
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

NoiseModel choose_noise_model(const Problem& problem, bool for_slow_lags) {
  NoiseModel noise{*problem.plant.estimator, Vector::Zero(problem.m)};
  const bool chosen = noise.output_drift.size() + noise.input_drift.size() + noise.state_noise.size() > 0;
  noise.output_drift.conservativeResizeLike(Vector::Zero(problem.p));
  noise.input_drift.conservativeResizeLike(Vector::Zero(problem.m));
  noise.state_noise.conservativeResizeLike(Vector::Zero(problem.layout.own));
  if (noise.output_noise.size() == 0) noise.output_noise = noise_for(problem, noise);
  if (!chosen) choose_drifts(problem, for_slow_lags, noise);
  return noise;
}

}  // namespace clqr::core
