#include <gmock/gmock.h>

#include <cmath>
#include <thread>

#include "tests/core/units/plants.h"

namespace clqr::core::test {
namespace {

using ::testing::StartsWith;

Plant lag_with_estimate() {
  Plant plant = scalar(0.5, 1);
  plant.offset_free = 0.5;
  return plant;
}

TEST(Controller, RefusesABadSampleAndCarriesOnUnchanged) {
  Controller spoilt = controller_of(toy());
  Controller clean = controller_of(toy());
  step(spoilt, {-4, -0.1});
  step(clean, {-4, -0.1});
  const auto refusal = [](const Reply& reply) {
    EXPECT_EQ(reply.status, Status::kInvalidSample);
    EXPECT_TRUE(reply.input.empty());
    return reply.message;
  };
  EXPECT_EQ(refusal(step(spoilt, {1})), "state has 1 value, but the plant has 2 states");
  EXPECT_THAT(refusal(step(spoilt, {1, std::nan("")})), StartsWith("state holds nan as value 2"));
  EXPECT_THAT(refusal(step(spoilt, {1, 1}, {kNone})), StartsWith("previous_input holds inf"));
  EXPECT_THAT(refusal(step(spoilt, {1, 1}, {}, {1})), StartsWith("setpoint has 1 value"));
  EXPECT_THAT(refusal(step(spoilt, {1, 1}, {}, {}, {1})), StartsWith("disturbance has 1 value"));
  EXPECT_THAT(refusal(spoilt.step({.state = Numbers{1, 1}, .time_limit = -1})), StartsWith("time_limit"));

  const Reply& after = step(spoilt, {-4.6, -0.02});
  const Reply& expected = step(clean, {-4.6, -0.02});
  EXPECT_TRUE(after.warm);
  EXPECT_EQ(after.iterations, expected.iterations);
  EXPECT_EQ(after.cost, expected.cost);
}

TEST(Controller, NeedsAPreviousInputOnlyUntilItHasReturnedOne) {
  Plant plant = scalar(0.5, 1);
  plant.limits.input_rate = within({0.1});
  Controller controller = controller_of(plant);
  EXPECT_THAT(step(controller, {-50}).message, StartsWith("previous_input is missing"));
  EXPECT_NEAR(step(controller, {-50}, {0}).input[0], 0.1, 1e-12);
  EXPECT_NEAR(step(controller, {-50}).input[0], 0.2, 1e-12);
}

TEST(Controller, GivesTheLqLawAndOneStepWhenNoLimitBinds) {
  Controller controller = controller_of(toy());
  const Reply& reply = step(controller, {0.1, 0});
  EXPECT_EQ(reply.horizon, 0);
  EXPECT_EQ(reply.inputs.size(), 1);
  EXPECT_EQ(reply.states.size(), 4);
  EXPECT_NEAR(reply.input[0], 0.1 * controller.design()->K()(0, 0), 1e-15);
  EXPECT_NEAR(reply.cost, 0.005 * controller.design()->P()(0, 0), 1e-15);
}

// The LQ law keeps this limit for thousands of steps before a slow mode carries the state across it.
TEST(Controller, SeesALimitThatBindsOnlyFarAhead) {
  Plant plant = discrete(Matrix{{0.9999, 0.0001, 0}, {0, 0.9998, 0}, {0, 0, 0.5}}, Matrix{{0}, {0}, {1}});
  plant.limits.state.max = vector({0.249, kNone, kNone});
  Controller controller = controller_of(plant);
  EXPECT_EQ(step(controller, {0, 0.99, 0}).status, Status::kOptimal);
  EXPECT_EQ(step(controller, {0, 1, 0}).status, Status::kInfeasible);
}

// The input saturates until the state is within 1 / |K| of the target.
TEST(Controller, SolvesThousandsOfStepsAndThenFollowsThemWarm) {
  Controller controller = controller_of(scalar(1, 0.001));
  const int horizon = static_cast<int>(std::ceil((6 + 1 / controller.design()->K()(0, 0)) / 0.001));
  const Reply& reply = step(controller, {6});
  ASSERT_EQ(reply.status, Status::kOptimal);
  EXPECT_EQ(reply.horizon, horizon);
  step(controller, {5.999});
  EXPECT_EQ(reply.horizon, horizon - 1);
  EXPECT_LE(reply.iterations, 1);
}

// A chain of integrators whose input saturates for long is the hardest case for rounding.
TEST(Controller, SolvesATripleIntegratorThatSaturatesForHundredsOfSteps) {
  Plant plant = discrete(Matrix{{1, 0.1, 0}, {0, 1, 0.1}, {0, 0, 1}}, Matrix{{0}, {0}, {0.1}});
  plant.limits.input = {vector({-0.01}), vector({0.03})};
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {5, 1, 0.2});
  ASSERT_EQ(reply.status, Status::kOptimal) << reply.message;
  EXPECT_GT(reply.horizon, 500);
  const double cost = reply.cost;
  const double stage = (25 + 1 + 0.04 + reply.input[0] * reply.input[0]) / 2;
  EXPECT_NEAR(step(controller, {reply.states.begin() + 3, reply.states.begin() + 6}).cost, cost - stage, 1e-8 * cost);
}

TEST(Controller, LearnsTheDisturbanceAtItsGainFromTheInputReallyApplied) {
  Controller controller = controller_of(lag_with_estimate());
  step(controller, {0});
  EXPECT_NEAR(step(controller, {0.7}, {0.5}).target.input(0), -0.1, 1e-14);
  controller.skip_gap();
  EXPECT_NEAR(step(controller, {-3}).target.input(0), -0.1, 1e-14);
}

TEST(Controller, LearnsNothingFromAnAbsurdMeasurement) {
  Controller controller = controller_of(lag_with_estimate());
  for (const double state : {0.0, 3.4e38, 0.0}) controller.step({.state = Numbers{state}, .time_limit = 0.05});
  const Reply& reply = step(controller, {0});
  EXPECT_EQ(reply.status, Status::kOptimal);
  EXPECT_EQ(reply.input[0], 0);
}

TEST(Controller, MovesTheTargetSteadilyAfterALoadThatSaturatesTheInput) {
  Plant plant = scalar(0.995, 0.005);
  plant.cost.R(0, 0) = 0.01;
  plant.offset_free = 0.3;
  Controller controller = controller_of(plant);
  double state = 0.7;
  double target = 0.7;
  for (int i = 0; i < 400; ++i) {
    const Reply& reply = step(controller, {state}, {}, {0.7});
    ASSERT_LE(reply.target.state(0), target + 1e-9) << i;
    target = reply.target.state(0);
    state = 0.995 * state + 0.005 * (reply.input[0] - 0.7);
  }
  EXPECT_NEAR(target, 0.3, 1e-9);
}

TEST(Controller, LearnsNothingFromASampleThatItGivesUpOn) {
  Controller controller = controller_of(lag_with_estimate());
  step(controller, {0});
  EXPECT_EQ(controller.step_if_quick({.state = Numbers{1e4}, .previous_input = Numbers{1e4 - 0.2}}, 1e-12), nullptr);
  EXPECT_EQ(controller.save().disturbance_estimate, Numbers{0});
  EXPECT_NEAR(step(controller, {1e4}, {1e4 - 0.2}).target.input(0), -0.1, 1e-9);
}

TEST(Controller, CarriesOnWarmFromWhatAnotherSaved) {
  Controller first = controller_of(toy());
  const Reply& plan = step(first, {-4, -0.1});
  Controller second = controller_of(toy());
  Memory memory = first.save();
  memory.multipliers.push_back({LimitKind::kOutput, 7, 0, 1});
  second.restore(memory);
  const Reply& reply = step(second, {plan.states[2], plan.states[3]});
  EXPECT_TRUE(reply.warm);
  EXPECT_EQ(reply.iterations, 0);
  EXPECT_EQ(reply.horizon, plan.horizon - 1);
}

TEST(Controller, KeepsItsLastInputAndPredictionThroughARedesign) {
  Plant plant = lag_with_estimate();
  Controller controller = controller_of(plant);
  const double input = step(controller, {1}).input[0];
  plant.model.B(0, 0) = 2;
  plant.limits.input_rate = within({0.01});
  controller.redesign(Design::create(plant));
  EXPECT_NEAR(controller.save().disturbance_estimate.at(0), -input, 1e-14);
  EXPECT_NEAR(step(controller, {0.5 + input}).input[0], input + 0.01, 1e-12);
}

TEST(Controller, SharesADesignAcrossThreads) {
  const auto design = Design::create(double_integrator());
  Numbers costs(4);
  {
    std::vector<std::jthread> threads;
    threads.reserve(costs.size());
    for (double& cost : costs) {
      threads.emplace_back([&design, &cost] {
        Controller controller(design);
        for (const double position : {1, 3, 10, 30}) cost += step(controller, {position, 0}).cost;
      });
    }
  }
  EXPECT_GT(costs[0], 0);
  EXPECT_THAT(costs, ::testing::Each(costs[0]));
}

}  // namespace
}  // namespace clqr::core::test
