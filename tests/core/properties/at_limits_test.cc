// Random plants whose setpoints lie on and beyond their limits.

#include <functional>
#include <iostream>
#include <limits>

#include "clqr/core/controller.h"
#include "tests/core/properties/checks.h"

namespace clqr::core::test {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

using testing::AssertionFailure;
using testing::AssertionResult;
using testing::AssertionSuccess;

// The plan and then its law follow the model, keep every hard limit, and end at the target.
AssertionResult ends_at_target(Scenario scenario, const Answer& answer) {
  scenario.target_state = answer.target_state;
  scenario.target_input = answer.target_input;
  const Regulation problem(scenario);
  Matrix law = Matrix::Zero(problem.K.rows(), problem.K.cols());
  const Matrix given = answer.law.size() > 0 ? answer.law : Design::create(scenario.plant)->K();
  law.leftCols(given.cols()) = given;
  Vector s = problem.start;
  for (Index step = 0; step < 200'000; ++step) {
    const bool planned = step < answer.inputs.cols();
    const Vector v = planned ? Vector(answer.inputs.col(step) - answer.target_input) : Vector(law * s);
    const double excess = problem.soft.array().isInf().select(problem.excess(s, v), 0).maxCoeff();
    if (!(excess <= 1e-6)) return AssertionFailure() << "step " << step << " breaks a limit by " << excess;
    s = problem.A * s + problem.B * v;
    if (planned) {
      const Vector state = answer.states.col(step + 1) - answer.target_state;
      if (!((state - s.head(state.size())).norm() <= 1e-6)) return AssertionFailure() << "state " << step + 1;
      s.head(state.size()) = state;
    } else if (s.norm() < 1e-6) {
      return AssertionSuccess();
    }
  }
  return AssertionFailure() << "the law does not lead to the target";
}

class AtLimits : public testing::TestWithParam<Features> {
 protected:
  static void for_each_scenario(unsigned count, const std::function<void(Scenario&, Random&)>& check) {
    for (const unsigned seed : seeds(count)) {
      SCOPED_TRACE("seed " + std::to_string(seed));
      Random random(seed);
      Scenario scenario = random_scenario(GetParam(), random);
      EXPECT_NO_THROW(check(scenario, random));
    }
  }

  // Moves one side of a limit until the setpoint's steady state lies that far inside it.
  static void move_limit(Bounds& bounds, const Vector& value, Index i, double room, Random& random) {
    const bool max = random.chance(0.5);
    (max ? bounds.max : bounds.min)(i) = value(i) + (max ? room : -room);
    double& other = (max ? bounds.min : bounds.max)(i);
    other = max ? std::min(other, bounds.max(i) - 0.3) : std::max(other, bounds.min(i) + 0.3);
  }

  static void move_input_limit(Scenario& scenario, double room, Random& random) {
    Bounds& box = scenario.plant.limits.input;
    const Index j = random.integer(0, static_cast<int>(box.min.size()) - 1);
    move_limit(box, scenario.target_input, j, room, random);
    scenario.previous_input = scenario.previous_input.cwiseMax(box.min).cwiseMin(box.max);
  }

  static void move_beyond_reach(Scenario& scenario, Random& random) {
    do move_input_limit(scenario, -std::pow(10, random.uniform(-3, 0)), random);
    while (random.chance(0.3));
  }

  // Checks what every answer must satisfy, and its first inputs against a long horizon if that settles. The scenario's
  // target is the steady state that the cost is measured from.
  void compare(const Scenario& scenario, const Answer& answer, bool comparable = true) {
    ++drawn_;
    ASSERT_TRUE(answer.status == Status::kOptimal || answer.status == Status::kInfeasible) << answer.message;
    EXPECT_TRUE(is_safe(scenario, answer));
    if (answer.status == Status::kOptimal) {
      EXPECT_TRUE(ends_at_target(scenario, answer));
      EXPECT_GE(answer.cost, 0);
    }
    const Solution reference = comparable ? solve_long_horizon(Regulation(scenario)) : Solution{};
    if (reference.kind != Solution::Kind::kOptimal) return;
    ++compared_;
    ASSERT_EQ(to_string(answer.status), "OPTIMAL") << answer.message;
    const Index steps = std::min(answer.inputs.cols(), reference.inputs.cols());
    const Matrix planned = answer.inputs.leftCols(steps).colwise() - scenario.target_input;
    EXPECT_LT((planned - reference.inputs.leftCols(steps)).lpNorm<Eigen::Infinity>(), 1e-5);
  }

  void skip() { ++drawn_; }

  void expect_compared(double share) const {
    std::cout << "compared " << compared_ << " of " << drawn_ << " draws, and skipped " << drawn_ - compared_ << "\n";
    if (drawn_ >= 20) {
      EXPECT_GE(compared_, share * drawn_);
    }
  }

 private:
  int drawn_ = 0;
  int compared_ = 0;
};

// The prices are the cost's own if it weighs the outputs and the moves alone, and only held inputs are in the way.
TEST_P(AtLimits, ASetpointBeyondReachGetsThePlanOfALongHorizon) {
  for_each_scenario(40, [&](Scenario& scenario, Random& random) {
    Plant& plant = scenario.plant;
    const Index m = plant.model.B.cols();
    if (plant.model.C.rows() != m) plant.model.C = random.normal(m, plant.model.A.rows());
    plant.cost = {.output = random.powers_of_ten(m, 0.5).asDiagonal(), .move = random.powers_of_ten(m, 1).asDiagonal()};
    plant.limits.output = plant.limits.state = {};
    plant.limits.linear.clear();
    move_beyond_reach(scenario, random);
    const Answer answer = solve_cold(scenario);
    const Bounds& box = plant.limits.input;
    const Vector room = (answer.target_input - box.min).cwiseMin(box.max - answer.target_input);
    const Vector span = (box.max - box.min).cwiseMin(1e3);
    const bool reserve =
        ((room.array() / span.array() - 0.1).abs() < 1e-9).any() || (box.max - box.min).maxCoeff() == kInfinity;
    compare(scenario, answer, answer.held > 0 && !reserve);
  });
  expect_compared(0.2);
}

TEST_P(AtLimits, ASetpointOnOrNextToALimitIsTheTargetAndGetsThePlanOfALongHorizon) {
  for_each_scenario(40, [&](Scenario& scenario, Random& random) {
    const double room = std::array{0.0, 0.0, 1e-9, -1e-13, 1e-5}[random.integer(0, 4)];
    if (random.chance(0.7)) {
      move_input_limit(scenario, room, random);
    } else {
      const Vector outputs = scenario.plant.model.C * scenario.target_state;
      move_limit(scenario.plant.limits.output, outputs, 0, std::max(room, 0.0), random);
    }
    const Answer answer(Controller(Design::create(scenario.plant), {.max_horizon = 2048}).step(scenario.sample()));
    // An integrator that is driven back with that little room takes about 1 / room steps.
    if (room == 1e-5 && answer.status == Status::kHorizonLimit && scenario.plant.model.A(0, 0) == 1) {
      EXPECT_TRUE(is_safe(scenario, answer));
      return skip();
    }
    const bool at_setpoint = (answer.target_state - scenario.target_state).norm() < 1e-8;
    EXPECT_EQ(answer.reached, at_setpoint);
    compare(scenario, answer, at_setpoint);
  });
  expect_compared(0.2);
}

TEST_P(AtLimits, AnyPlantBeyondReachEndsAtItsTargetWhateverTheMethodTheStartAndTheUnits) {
  int held = 0;
  for_each_scenario(30, [&](Scenario& scenario, Random& random) {
    move_beyond_reach(scenario, random);
    const Answer answer = solve_cold(scenario);
    held += answer.held > 0;
    compare(scenario, answer, /*comparable=*/false);
    if (answer.status != Status::kOptimal) return;
    if (answer.horizon < 40) {
      EXPECT_TRUE(same(answer, solve_cold(scenario, Method::kAfbs)));
    }
    const Units units = random_units(scenario.plant, 4, random);
    const Scenario converted = in_units(scenario, units);
    EXPECT_TRUE(same(answer, Answer(Controller(Design::create(converted.plant)).step(converted.sample()), units)));

    Controller controller(Design::create(scenario.plant));
    double last_cost = kInfinity;
    for (int step = 0; step < 8; ++step) {
      const Answer warm(controller.step(scenario.sample()));
      ASSERT_TRUE(same(solve_cold(scenario), warm)) << "step " << step;
      if (step <= 4) {
        ASSERT_LE(warm.cost, last_cost * (1 + 1e-6)) << "step " << step;
      }
      last_cost = warm.cost;
      scenario.previous_input = warm.inputs.col(0);
      scenario.state = scenario.next_state(scenario.state, scenario.previous_input);
      if (step >= 4) scenario.state += 0.05 * random.normal(scenario.state.size());
    }
  });
  EXPECT_GE(held, std::ssize(seeds(30)) / 5);
}

TEST_P(AtLimits, AGenerousBoundIsAsGoodAsNone) {
  for_each_scenario(30, [&](Scenario& scenario, Random& random) {
    if (random.chance(0.5)) move_input_limit(scenario, 0, random);
    const Answer plain = solve_cold(scenario);
    const double generous = std::pow(10, random.uniform(6, 15));
    Limits& limits = scenario.plant.limits;
    for (Bounds* bounds : {&limits.input, &limits.state, &limits.output}) {
      bounds->min = bounds->min.cwiseMax(-generous);
      bounds->max = bounds->max.cwiseMin(generous);
    }
    EXPECT_TRUE(same(plain, solve_cold(scenario)));
  });
}

// Without tracking the target is the operating point, so these limits touch that.
INSTANTIATE_TEST_SUITE_P(RandomPlants, AtLimits,
                         testing::Values(Features{.name = "Plain"}, Features{.name = "Tracking", .tracking = true},
                                         Features{.name = "Rates", .rates = true, .moves = true, .tracking = true},
                                         Features{.name = "SoftDeadTime", .soft = true, .dead_time = true}),
                         [](const auto& info) { return info.param.name; });

}  // namespace
}  // namespace clqr::core::test
