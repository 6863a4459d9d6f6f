#include "tests/core/properties/scenario.h"

#include <Eigen/LU>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <numeric>
#include <sstream>

namespace clqr::core::test {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// By Gelfand's formula, from the 4096th power.
double spectral_radius(Matrix A) {
  double log_radius = 0;
  for (int squarings = 0; squarings <= 12; ++squarings) {
    log_radius += std::ldexp(std::log(A.norm()), -squarings);
    A.normalize();
    A = A * A;
  }
  return std::exp(log_radius);
}

Model random_model(const Features& features, Random& random) {
  const Index n = random.integer(1, 6);
  const Index m = random.integer(1, static_cast<int>(std::min<Index>(n, 3)));
  Matrix A = random.normal(n, n);
  if (random.chance(0.6)) A = Matrix::Identity(n, n) + 0.15 * A;  // Sampled fast.
  A *= random.uniform(0.7, 1.1) / spectral_radius(A);
  if (random.chance(0.25)) A.col(0) = Vector::Unit(n, 0);  // An integrator.
  const Matrix B = 0.3 * random.normal(n, m);

  // With dead time, each input passes through a chain of further states.
  const Index waiting = features.dead_time ? m * random.integer(1, 3) : 0;
  Matrix AB = Matrix::Zero(n + waiting, n + waiting + m);
  AB.topLeftCorner(n, n + m) << A, B;
  AB.bottomRightCorner(waiting, waiting).setIdentity();

  Model model{.time = TimeBase::kDiscrete, .A = AB.leftCols(n + waiting), .B = AB.rightCols(m)};
  model.C = Matrix::Zero(features.tracking ? m : random.integer(1, 3), n + waiting);
  model.C.leftCols(n) = random.normal(model.C.rows(), n);
  if (features.tracking) model.Bd = 0.05 * random.normal(n + waiting, random.integer(1, 2));
  return model;
}

Cost random_cost(const Model& model, const Features& features, Random& random) {
  const Index n = model.B.rows();
  const Index m = model.B.cols();
  Cost cost{.R = (0.1 * random.powers_of_ten(m, 1.5)).asDiagonal()};
  if (features.coupled || features.dead_time) {
    cost.output = random.powers_of_ten(model.C.rows(), 1).asDiagonal();
  } else {
    cost.Q = random.powers_of_ten(n, 1).asDiagonal();
  }
  if (features.moves) {
    cost.move = random.powers_of_ten(m, 1).asDiagonal();
    if (random.chance(0.5) && model.C.rows() >= m) cost.R.setZero();
  }
  if (features.coupled) {
    const Vector on_state = random.normal(n);
    const Vector on_input = random.normal(m);
    cost.Q = on_state * on_state.transpose();
    cost.cross = on_state * on_input.transpose();
    cost.R += on_input * on_input.transpose();
  }
  return cost;
}

// Sets the operating point, the setpoint and the disturbance, and finds the one steady state that they ask for.
void place_target(Scenario& scenario, const Features& features, Random& random) {
  const Model& model = scenario.plant.model;
  const Index n = model.B.rows();
  const Index m = model.B.cols();
  OperatingPoint& point = scenario.plant.operating_point;
  point = {Vector::Zero(n), Vector::Zero(m)};
  Vector offset = Vector::Zero(n + m);
  if (features.tracking) {
    point = {10 * random.normal(n), 10 * random.normal(m)};
    scenario.disturbance = random.normal(model.Bd.cols());
    Matrix balance(n + m, n + m);
    balance << Matrix::Identity(n, n) - model.A, -model.B, model.C, Matrix::Zero(m, m);
    Vector wanted(n + m);
    wanted << model.Bd * scenario.disturbance, 0.5 * random.normal(m);
    offset = balance.partialPivLu().solve(wanted);
    const Vector setpoint = model.C * point.state + wanted.tail(m);
    scenario.setpoint.assign(setpoint.begin(), setpoint.end());
  }
  scenario.target_state = point.state + offset.head(n);
  scenario.target_input = point.input + offset.tail(m);
}

// Limits about `width` from the values at the target. Some sides are absent, and some rows may be soft.
Bounds random_bounds(const Vector& at_target, double width, double absent, bool soft, Random& random) {
  Bounds bounds{.min = at_target, .max = at_target};
  for (double& min : bounds.min) min -= random.chance(absent) ? kInfinity : width * random.uniform(0.3, 1.5);
  for (double& max : bounds.max) max += random.chance(absent) ? kInfinity : width * random.uniform(0.3, 1.5);
  if (soft) {
    bounds.soft = 100 * random.powers_of_ten(at_target.size(), 2);
    for (double& weight : bounds.soft) weight = random.chance(0.2) ? kInfinity : weight;
  }
  return bounds;
}

Limits random_limits(const Scenario& scenario, const Features& features, Random& random) {
  const Vector& xs = scenario.target_state;
  const Vector& us = scenario.target_input;
  const double width = features.soft ? 1.5 : 5;
  Limits limits;
  limits.input = random_bounds(us, 0.7, 0.05, false, random);
  limits.state = random_bounds(xs, width, 0.4, features.soft, random);
  limits.output = random_bounds(scenario.plant.model.C * xs, 1.5 * width, 0.4, features.soft, random);
  if (features.rates) limits.input_rate = random_bounds(Vector::Zero(us.size()), 0.4, 0.1, false, random);
  if (features.coupled) {
    const Matrix Gx = random.normal(2, xs.size());
    const Matrix Gu = random.normal(2, us.size());
    const Matrix mixed_x = 0.2 * random.normal(1, xs.size());
    const Matrix mixed_u = random.normal(1, us.size());
    limits.linear = {
        {.name = "inputs", .input = Gu, .bounds = random_bounds(Gu * us, 1.5, 0.2, false, random)},
        {.name = "states", .state = Gx, .bounds = random_bounds(Gx * xs, 2 * width, 0.3, features.soft, random)},
        {"mixed", mixed_x, mixed_u, random_bounds(mixed_x * xs + mixed_u * us, 1.5, 0, features.soft, random)}};
  }
  return limits;
}

bool inside(const Bounds& bounds, const Vector& value) {
  return (value - bounds.min).minCoeff() > 0 && (bounds.max - value).minCoeff() > 0;
}

void rescale(Matrix& matrix, const Vector& rows, const Vector& columns) {
  if (matrix.size() > 0) matrix = rows.asDiagonal() * matrix * columns.cwiseInverse().asDiagonal();
}

void rescale(Bounds& bounds, const Vector& unit, double cost) {
  if (bounds.min.size() == 0) return;
  bounds.min.array() *= unit.array();
  bounds.max.array() *= unit.array();
  if (bounds.soft.size() > 0) bounds.soft.array() *= cost / unit.array().square();
}

}  // namespace

Matrix Random::normal(Index rows, Index columns) {
  Matrix matrix(rows, columns);
  for (double& entry : matrix.reshaped()) entry = std::normal_distribution()(engine_);
  return matrix;
}

Vector Random::powers_of_ten(Index size, double largest_exponent) {
  Vector powers(size);
  for (double& power : powers) power = std::pow(10, uniform(-largest_exponent, largest_exponent));
  return powers;
}

Sample Scenario::sample() const {
  const auto span = [](const Vector& vector) { return std::span<const double>(vector.data(), vector.size()); };
  return {.state = span(state),
          .previous_input = span(previous_input),
          .setpoint = setpoint,
          .disturbance = span(disturbance),
          .time_limit = 60,
          .with_law = true};
}

Vector Scenario::next_state(const Vector& x, const Vector& u) const {
  const OperatingPoint& point = plant.operating_point;
  Vector next = point.state + plant.model.A * (x - point.state) + plant.model.B * (u - point.input);
  if (disturbance.size() > 0) next += plant.model.Bd * disturbance;
  return next;
}

Scenario random_scenario(const Features& features, Random& random) {
  Scenario scenario;
  Plant& plant = scenario.plant;
  // The checks take every quantity to be of the order of one.
  for (int draws = 0; draws < 100; ++draws) {
    plant.model = random_model(features, random);
    place_target(scenario, features, random);
    const OperatingPoint& point = plant.operating_point;
    if ((scenario.target_state - point.state).norm() + (scenario.target_input - point.input).norm() < 10) break;
  }
  plant.cost = random_cost(plant.model, features, random);
  plant.limits = random_limits(scenario, features, random);
  scenario.state = scenario.target_state + random.uniform(0.5, 3) * random.normal(plant.model.A.rows());
  Vector last_move = random.normal(plant.model.B.cols());
  for (int halvings = 0; halvings < 20; ++halvings, last_move /= 2) {
    const Vector& u = scenario.previous_input = scenario.target_input + last_move;
    const std::vector<LinearLimit>& linear = plant.limits.linear;
    if (inside(plant.limits.input, u) && (linear.empty() || inside(linear[0].bounds, linear[0].input * u))) break;
  }
  return scenario;
}

Units random_units(const Plant& plant, double largest_exponent, Random& random) {
  const auto draw = [&](Index size) { return random.powers_of_ten(size, largest_exponent); };
  const Model& model = plant.model;
  return {draw(model.B.rows()), draw(model.B.cols()), draw(model.C.rows()), draw(1)[0], draw(1)[0], draw(1)[0]};
}

Scenario in_units(Scenario scenario, const Units& units) {
  Plant& plant = scenario.plant;
  const Vector& x = units.state;
  const Vector& u = units.input;
  const Vector& y = units.output;
  rescale(plant.model.A, x, x);
  rescale(plant.model.B, x, u);
  rescale(plant.model.C, y, x);
  rescale(plant.model.Bd, x, Vector::Constant(plant.model.Bd.cols(), units.disturbance));
  rescale(plant.cost.Q, units.cost * x.cwiseInverse(), x);
  rescale(plant.cost.R, units.cost * u.cwiseInverse(), u);
  rescale(plant.cost.output, units.cost * y.cwiseInverse(), y);
  rescale(plant.cost.move, units.cost * u.cwiseInverse(), u);
  rescale(plant.cost.cross, units.cost * x.cwiseInverse(), u);
  rescale(plant.limits.state, x, units.cost);
  rescale(plant.limits.input, u, units.cost);
  rescale(plant.limits.input_rate, u, units.cost);
  rescale(plant.limits.output, y, units.cost);
  for (LinearLimit& linear : plant.limits.linear) {
    const Vector rows = Vector::Constant(linear.bounds.min.size(), units.linear);
    rescale(linear.state, rows, x);
    rescale(linear.input, rows, u);
    rescale(linear.bounds, rows, units.cost);
  }
  for (Vector* state : {&scenario.state, &scenario.target_state, &plant.operating_point.state}) {
    state->array() *= x.array();
  }
  for (Vector* input : {&scenario.previous_input, &scenario.target_input, &plant.operating_point.input}) {
    input->array() *= u.array();
  }
  scenario.disturbance *= units.disturbance;
  for (Index i = 0; i < std::ssize(scenario.setpoint); ++i) {
    if (scenario.setpoint[i]) *scenario.setpoint[i] *= y[i];
  }
  return scenario;
}

std::vector<unsigned> seeds(unsigned count) {
  unsigned first = 0;
  unsigned last = count - 1;
  if (const char* range = std::getenv("CLQR_TEST_SEEDS")) {
    char dash = 0;
    if (!(std::istringstream(range) >> first >> dash >> last) || dash != '-' || last < first) {
      throw std::invalid_argument("CLQR_TEST_SEEDS must be FIRST-LAST, such as 0-999");
    }
  }
  std::vector<unsigned> all(last - first + 1);
  std::iota(all.begin(), all.end(), first);
  return all;
}

}  // namespace clqr::core::test
