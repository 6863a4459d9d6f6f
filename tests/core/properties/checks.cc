#include "tests/core/properties/checks.h"

#include <cmath>

#include "clqr/core/controller.h"

namespace clqr::core::test {
namespace {

constexpr double kTolerance = 1e-6;

using testing::AssertionFailure;
using testing::AssertionResult;
using testing::AssertionSuccess;

Matrix columns(std::span<const double> values, Index rows) {
  return rows == 0 ? Matrix() : Eigen::Map<const Matrix>(values.data(), rows, std::ssize(values) / rows);
}

// The scenarios' quantities are of the order of one.
bool near(const Matrix& one, const Matrix& other) {
  return (one - other).lpNorm<Eigen::Infinity>() <= kTolerance * (1 + one.lpNorm<Eigen::Infinity>());
}

bool near(double one, double other) { return std::abs(one - other) <= kTolerance * std::abs(one) + 1e-12; }

bool within(const Bounds& bounds, const Vector& value) {
  return bounds.min.size() == 0 || (value - bounds.max).cwiseMax(bounds.min - value).maxCoeff() <= 1e-9;
}

std::string describe(const Answer& answer) { return std::string(to_string(answer.status)) + " " + answer.message; }

}  // namespace

Answer::Answer(const Reply& reply)
    : status(reply.status),
      message(reply.message),
      inputs(columns(reply.inputs, std::ssize(reply.input))),
      states(columns(reply.states, reply.target.state.size())),
      target_state(reply.target.state),
      target_input(reply.target.input),
      reached(reply.target.reached),
      horizon(reply.horizon),
      cost(reply.cost),
      law(reply.law.K != nullptr ? *reply.law.K : Matrix()),
      held(static_cast<int>(reply.law.held.size())) {}

Answer::Answer(const Reply& reply, const Units& units) : Answer(reply) {
  inputs.array().colwise() /= units.input.array();
  states.array().colwise() /= units.state.array();
  target_input.array() /= units.input.array();
  target_state.array() /= units.state.array();
  cost /= units.cost;
}

Answer solve_cold(const Scenario& scenario, Method method) {
  Sample sample = scenario.sample();
  sample.method = method;
  return Answer(Controller(Design::create(scenario.plant)).step(sample));
}

AssertionResult is_safe(const Scenario& scenario, const Answer& answer) {
  if (answer.inputs.cols() != std::max(answer.horizon, 1) || answer.states.cols() != answer.inputs.cols() + 1) {
    return AssertionFailure() << "the plan does not fit the horizon: " << describe(answer);
  }
  const Limits& limits = scenario.plant.limits;
  Vector previous = scenario.previous_input;
  for (Index step = 0; step < answer.inputs.cols(); ++step) {
    const Vector u = answer.inputs.col(step);
    bool safe = u.allFinite() && within(limits.input, u) && within(limits.input_rate, u - previous);
    for (const LinearLimit& linear : limits.linear) {
      if (linear.state.size() == 0 && linear.bounds.soft.size() == 0) safe &= within(linear.bounds, linear.input * u);
    }
    if (!safe) return AssertionFailure() << "input " << step << " is " << u.transpose() << ": " << describe(answer);
    previous = u;
  }
  return AssertionSuccess();
}

AssertionResult keeps_limits(const Scenario& scenario, const Answer& answer) {
  const Regulation problem(scenario);
  const Index n = scenario.state.size();
  Vector s = problem.start;
  double cost = 0;
  for (Index step = 0; step < answer.inputs.cols(); ++step) {
    const Vector v = answer.inputs.col(step) - scenario.target_input;
    const double excess = problem.soft.array().isInf().select(problem.excess(s, v), 0).maxCoeff();
    if (!(excess <= kTolerance)) return AssertionFailure() << "step " << step << " breaks a limit by " << excess;
    cost += problem.stage_cost(s, v);
    s = problem.A * s + problem.B * v;
    // Going on from the plan's own state keeps an unstable plant from amplifying the rounding.
    const Vector planned = answer.states.col(step + 1) - scenario.target_state;
    if (!near(planned, s.head(n))) return AssertionFailure() << "state " << step + 1 << " does not follow";
    s.head(n) = planned;
  }
  const double excess = problem.tail_excess(s);
  if (!(excess <= kTolerance)) return AssertionFailure() << "the LQ law after the plan breaks a limit by " << excess;
  cost += s.dot(problem.P * s) / 2;
  if (!near(cost, answer.cost)) return AssertionFailure() << "the plan costs " << cost << ", not " << answer.cost;
  return AssertionSuccess();
}

AssertionResult agrees(const Scenario& scenario, const Answer& answer, const Solution& reference) {
  if (AssertionResult safe = is_safe(scenario, answer); !safe) return safe;
  if (!near(scenario.target_state, answer.target_state) || !near(scenario.target_input, answer.target_input)) {
    return AssertionFailure() << "the target's input is " << answer.target_input.transpose() << ", not "
                              << scenario.target_input.transpose();
  }
  const bool optimal = reference.kind == Solution::Kind::kOptimal;
  if (reference.kind != Solution::Kind::kUnknown &&
      answer.status != (optimal ? Status::kOptimal : Status::kInfeasible)) {
    return AssertionFailure() << "expected " << (optimal ? "OPTIMAL" : "INFEASIBLE") << ", got " << describe(answer);
  }
  if (optimal) {
    const Index steps = std::min(answer.inputs.cols(), reference.inputs.cols());
    const Matrix expected = reference.inputs.leftCols(steps);
    const Matrix planned = answer.inputs.leftCols(steps).colwise() - scenario.target_input;
    if (!near(expected, planned) || !near(reference.cost, answer.cost)) {
      return AssertionFailure() << "the inputs are off by " << (expected - planned).lpNorm<Eigen::Infinity>()
                                << ", and the cost of " << reference.cost << " by " << answer.cost - reference.cost;
    }
  }
  return answer.status == Status::kOptimal ? keeps_limits(scenario, answer) : AssertionSuccess();
}

AssertionResult same(const Answer& one, const Answer& other) {
  if (one.status != other.status) return AssertionFailure() << describe(one) << " against " << describe(other);
  if (one.reached != other.reached || !near(one.target_state, other.target_state) ||
      !near(one.target_input, other.target_input)) {
    return AssertionFailure() << "the targets differ: the input " << one.target_input.transpose() << " against "
                              << other.target_input.transpose();
  }
  if (one.status != Status::kOptimal) return AssertionSuccess();
  const Index steps = std::min(one.inputs.cols(), other.inputs.cols());
  if (!near(one.inputs.leftCols(steps), other.inputs.leftCols(steps)) || !near(one.cost, other.cost)) {
    return AssertionFailure() << "the inputs differ by "
                              << (one.inputs.leftCols(steps) - other.inputs.leftCols(steps)).lpNorm<Eigen::Infinity>()
                              << ", and the cost of " << one.cost << " by " << other.cost - one.cost;
  }
  return AssertionSuccess();
}

}  // namespace clqr::core::test
