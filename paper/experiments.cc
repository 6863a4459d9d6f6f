#include "paper/experiments.h"

#include <iostream>

#include "tests/cases/cases.h"

namespace clqr::paper {

Vector Random::normal(Index size) {
  Vector values(size);
  for (double& value : values) value = std::normal_distribution()(engine_);
  return values;
}

Vector Random::uniform(Index size) {
  Vector values(size);
  for (double& value : values) value = std::uniform_real_distribution(-1.0, 1.0)(engine_);
  return values;
}

std::optional<Exact> solve_exactly(core::Controller& controller, const Vector& state) {
  const core::Reply& reply = controller.step({.state = cases::span(state), .time_limit = 60, .cold = true});
  if (reply.status != core::Status::kOptimal) return std::nullopt;
  const Eigen::Map<const Matrix> inputs(reply.inputs.data(), std::ssize(reply.input), std::max(reply.horizon, 1));
  return Exact{inputs, reply.cost, reply.horizon, reply.iterations};
}

Vector boundary(const std::shared_ptr<const core::Design>& design, const Vector& direction, int max_horizon) {
  core::Controller controller(design, {.max_horizon = 20 * max_horizon});
  double inside = 1e-6;
  double outside = 1e6;
  while (outside > 1.0001 * inside) {
    const double middle = std::sqrt(inside * outside);
    const std::optional<Exact> exact = solve_exactly(controller, middle * direction);
    (exact && exact->horizon <= max_horizon ? inside : outside) = middle;
  }
  return inside * direction;
}

double input_error(core::Afbs& afbs, const Exact& exact) {
  Matrix multipliers = afbs.multipliers();
  const Index steps = exact.inputs.cols();
  multipliers.conservativeResizeLike(Matrix::Zero(multipliers.rows(), std::max(multipliers.cols(), steps)));
  const Matrix error = afbs.evaluate(multipliers).inputs.leftCols(steps) - exact.inputs;
  return error.lpNorm<Eigen::Infinity>() / exact.inputs.lpNorm<Eigen::Infinity>();
}

Json run_to_stop(core::Afbs& afbs) {
  const core::AfbsProgress progress = afbs.run(kMaxIterations);
  return {{"iterations", afbs.iterations()},
          {"horizon", afbs.horizon()},
          {"exact", progress == core::AfbsProgress::kExact}};
}

}  // namespace clqr::paper

int main() {
  using namespace clqr::paper;
  try {
    std::cout << Json{{"max_iterations", kMaxIterations},
                      {"toy", toy_experiments()},
                      {"quadcopter", quadcopter_experiments()},
                      {"conditioning", conditioning_experiments()}};
  } catch (const std::exception& error) {
    std::cerr << "paper_experiments: " << error.what() << '\n';
    return 1;
  }
}
