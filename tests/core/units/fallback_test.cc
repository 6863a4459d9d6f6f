#include <gmock/gmock.h>

#include <cmath>

#include "tests/core/units/plants.h"

namespace clqr::core::test {
namespace {

using ::testing::HasSubstr;

// The model's next state, for a plant about the origin.
Numbers advance(const Plant& plant, const Numbers& state, std::span<const double> input) {
  const Vector next = plant.model.A * vector(state) + plant.model.B * vector({input.begin(), input.end()});
  return {next.begin(), next.end()};
}

TEST(Infeasible, BrakesAsHardAsItCanListsTheOvershootAndRecovers) {
  Plant plant = double_integrator();
  plant.names.output = {"position"};
  plant.limits.output.max = vector({0.5});
  Controller controller = controller_of(plant);
  Numbers state{0, 2};
  const Reply& reply = step(controller, state);
  EXPECT_EQ(reply.status, Status::kInfeasible);
  EXPECT_FALSE(reply.unrecoverable);
  EXPECT_NEAR(reply.input[0], -1, 1e-6);
  ASSERT_EQ(reply.violations.size(), 1);
  EXPECT_EQ(reply.violations[0].limit.name, "position");
  EXPECT_EQ(reply.violations[0].first_step, 3);
  EXPECT_EQ(reply.violations[0].step, 20);
  EXPECT_NEAR(reply.violations[0].amount, 1.5, 1e-5);

  for (int i = 0; i < 45; ++i) state = advance(plant, state, step(controller, state).input);
  EXPECT_EQ(reply.status, Status::kOptimal);
}

TEST(Infeasible, IsProvedForADelayedInputThatHasNoLimitOfItsOwn) {
  Plant plant = discrete(Matrix{{1, 0.3, 0}, {0, 0, 1}, {0, 0, 0}}, Matrix{{0}, {0}, {0.7}});
  plant.model.C = Matrix{{1, 0, 0}};
  plant.limits.state = within({kNone, 1, kNone});
  plant.limits.linear = {{"", Matrix{{1, 0, 0}}, {}, {.max = vector({1})}}};
  Controller controller = controller_of(plant);
  EXPECT_EQ(step(controller, {0.9, 0, 0.3}).status, Status::kOptimal);
  EXPECT_EQ(step(controller, {0.9, 0, 0.4}).status, Status::kInfeasible);
}

TEST(Infeasible, IsProvedForAnUnstablePlantWhoseDelayedInputComesTooLate) {
  Plant plant = discrete(Matrix{{1.2, 0.3, 0}, {0, 0, 1}, {0, 0, 0}}, Matrix{{0}, {0}, {0.7}});
  plant.limits.state = within({1, kNone, kNone});
  Controller controller = controller_of(plant);
  EXPECT_EQ(step(controller, {0.69, 0, 0}).status, Status::kOptimal);
  EXPECT_EQ(step(controller, {0.7, 0, 0}).status, Status::kInfeasible);
}

TEST(Infeasible, StartsExactlyWhereARealUnstableModeLeavesTheInputsReach) {
  Controller controller = controller_of(scalar(1.25, 1));
  EXPECT_EQ(step(controller, {3.9999}).status, Status::kOptimal);
  const Reply& reply = step(controller, {4.0001});
  EXPECT_EQ(reply.status, Status::kInfeasible);
  EXPECT_TRUE(reply.unrecoverable);
  EXPECT_THAT(reply.message, HasSubstr("cannot be recovered"));
  EXPECT_EQ(reply.input[0], -1);
  EXPECT_EQ(step(controller, {-1e200}).input[0], 1);
}

// From u = 0 at a rate of 0.5, the inputs are −0.5, −1, −1, ..., which hold 4 − 0.5 / 1.25.
TEST(Infeasible, CountsTheRateLimitInThatReach) {
  Plant plant = scalar(1.25, 1);
  plant.limits.input_rate = within({0.5});
  Controller controller = controller_of(plant);
  EXPECT_EQ(step(controller, {3.59}, {0}).status, Status::kOptimal);
  const Reply& reply = step(controller, {3.61}, {0});
  EXPECT_TRUE(reply.unrecoverable);
  EXPECT_EQ(reply.input[0], -0.5);
}

// The first state is reached at every second step: 1 + 1.25⁻² + 1.25⁻⁴ + ... = 25 / 9.
TEST(Infeasible, IsProvedForAnUnstableOscillation) {
  Plant plant = discrete(Matrix{{0, 1.25}, {-1.25, 0}}, Matrix{{0}, {1.25}});
  plant.limits.input = within({1});
  Controller controller = controller_of(plant);
  EXPECT_EQ(step(controller, {0.99 * 25 / 9, 0}).status, Status::kOptimal);
  EXPECT_TRUE(step(controller, {1.01 * 25 / 9, 0}).unrecoverable);
}

TEST(Infeasible, IsProvedWhenOnlyLinearRowsHoldTheInputs) {
  Plant plant = discrete(Matrix{{1.25}}, Matrix{{1, 0.5}});
  plant.limits.linear = {{"diamond", {}, Matrix{{1, 1}, {1, -1}}, within({1, 1})}};
  Controller controller = controller_of(plant);
  EXPECT_EQ(step(controller, {3.9}).status, Status::kOptimal);
  const Reply& reply = step(controller, {4.1});
  EXPECT_TRUE(reply.unrecoverable);
  EXPECT_NEAR(reply.input[0], -1, 1e-6);
  EXPECT_LE(std::abs(reply.input[0]) + std::abs(reply.input[1]), 1);
}

TEST(Infeasible, BringsAStrayInputBackAtItsRateLimit) {
  Plant plant = scalar(0.5, 1);
  plant.limits.input_rate = within({0.25});
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {-50}, {2});
  EXPECT_EQ(reply.status, Status::kInfeasible);
  EXPECT_THAT(Numbers(reply.inputs.begin(), reply.inputs.begin() + 4), ::testing::ElementsAre(1.75, 1.5, 1.25, 1));
  ASSERT_EQ(reply.violations.size(), 1);
  EXPECT_EQ(reply.violations[0].limit.kind, LimitKind::kInput);
  EXPECT_EQ(reply.violations[0].amount, 0.75);
  EXPECT_EQ(reply.violations[0].last_step, 2);
}

TEST(Infeasible, IsTheStatusOfAStrayInputEvenIfTheSampleIsCutShort) {
  Plant plant = scalar(0.5, 1);
  plant.limits.input_rate = within({0.25});
  const Numbers state{0};
  const Numbers stray{2};
  const Numbers zero{0};
  Numbers setpoints(200);
  setpoints.back() = 0.5;
  const Preview preview{.setpoint = {setpoints, 1}};
  const Sample one_way{
      .state = state, .previous_input = stray, .time_limit = 1e-9, .limits = {.input_rate = {.max = zero}}};
  const Sample hurried{.state = state, .previous_input = stray, .time_limit = 1e-9, .preview = &preview};
  const Sample far_sighted{.state = state, .previous_input = stray, .time_limit = 200, .preview = &preview};
  for (const auto& [sample, budget] : {std::pair(one_way, Budget{}), std::pair(hurried, Budget{}),
                                       std::pair(far_sighted, Budget{.max_horizon = 100})}) {
    Controller controller = controller_of(plant, budget);
    const Reply& reply = controller.step(sample);
    EXPECT_EQ(reply.status, Status::kInfeasible);
    EXPECT_THAT(reply.message, HasSubstr("moves back as fast as it may"));
    EXPECT_EQ(reply.input[0], 1.75);
  }
}

// The load alone would carry the state to 0.9 in the end, but with the input off it takes 138 steps to reach the limit.
TEST(Infeasible, DoesNotHurryToASteadyStateBeyondALimit) {
  Plant plant = scalar(0.995, 0.005);
  plant.model.Bd = plant.model.B;
  plant.cost.R(0, 0) = 0.01;
  plant.limits.input.min = vector({0});
  plant.limits.state.max = vector({0.8});
  Controller controller = controller_of(plant);
  double state = 0.7;
  double peak = 0;
  for (int i = 0; i < 160; ++i) {
    const Reply& reply = step(controller, {state}, {}, {0.7}, {0.9});
    ASSERT_EQ(reply.status, Status::kInfeasible);
    state = 0.995 * state + 0.005 * (reply.input[0] + 0.9);
    if (i < 138) peak = std::max(peak, state);
  }
  EXPECT_LT(peak, 0.801);
  EXPECT_NEAR(state, 0.9 - 0.2 * std::pow(0.995, 160), 1e-3);
}

TEST(Infeasible, SaturatesAgainstALoadThatNoInputCanHoldAndSaysWhichLimit) {
  Plant plant = scalar(1, 0.1);
  plant.model.Bd = plant.model.B;
  plant.limits.input_rate = within({0.2});
  plant.limits.state = within({5});
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {4}, {-1}, {}, {1.5});
  EXPECT_EQ(reply.status, Status::kInfeasible);
  EXPECT_NEAR(reply.input[0], -1, 1e-6);
  EXPECT_FALSE(reply.target.reached);
  ASSERT_EQ(reply.target.limited_by.size(), 1);
  EXPECT_EQ(reply.target.limited_by[0].kind, LimitKind::kInput);
  ASSERT_EQ(reply.violations.size(), 1);
  EXPECT_EQ(reply.violations[0].limit.kind, LimitKind::kState);
}

// The second input can fall by only 0.1, so the first, however costly, must make up for it.
TEST(Infeasible, KeepsARowByAnInputWithAHugeWeight) {
  Plant plant = discrete(Matrix{{0.5}}, Matrix{{1, 1}});
  plant.cost.R(0, 0) = 1e40;
  plant.limits.input_rate = within({0.8, 0.1});
  plant.limits.linear = {{"", {}, Matrix{{1, -1}}, within({1})}};
  Controller controller = controller_of(plant);
  const Reply& reply = controller.step({.state = Numbers{0}, .previous_input = Numbers{2, 2.5}, .time_limit = 0.05});
  for (std::size_t i = 0; i < reply.inputs.size(); i += 2) {
    EXPECT_LE(std::abs(reply.inputs[i] - reply.inputs[i + 1]), 1 + 1e-9) << i;
  }
}

TEST(OutOfTime, KeepsToTheLastPlansInputsWhenTheStateHasJumped) {
  Plant plant = double_integrator();
  plant.limits.state = within({kNone, 1});
  Controller controller = controller_of(plant);
  step(controller, {20, 0});
  const Reply& reply = controller.step({.state = Numbers{2000, -0.1}, .time_limit = 1e-12});
  EXPECT_EQ(reply.status, Status::kTimeLimit);
  EXPECT_NEAR(reply.input[0], -1, 1e-9);
  EXPECT_TRUE(reply.violations.empty());
}

TEST(OutOfTime, PlaysOnTheLastPlan) {
  const Plant plant = double_integrator();
  Controller controller = controller_of(plant);
  Numbers state{-20, 0};
  const Reply& reply = step(controller, state);
  const Numbers plan(reply.inputs.begin(), reply.inputs.end());
  for (std::size_t i = 1; i < plan.size() - 20; ++i) {
    state = advance(plant, state, reply.input);
    controller.step({.state = state, .time_limit = 1e-12});
    ASSERT_EQ(reply.status, Status::kTimeLimit);
    EXPECT_NEAR(reply.input[0], plan[i], 1e-8) << i;
  }
  EXPECT_THAT(reply.message, HasSubstr("time limit of 1e-12 s"));
}

TEST(TimeLimit, IncludesTheWaitInAQueue) {
  Controller controller = controller_of(double_integrator());
  const Numbers state{-20, 0};
  const Reply& late = controller.step({.state = state, .time_limit = 100, .waited = 150});
  EXPECT_EQ(late.status, Status::kTimeLimit);
  EXPECT_EQ(late.input.size(), 1);
  EXPECT_THAT(late.message, HasSubstr("time limit of 100 s ran out after 0 iterations; the sample waited 150 s"));
  EXPECT_EQ(controller.step({.state = state, .time_limit = 100, .waited = 40}).status, Status::kOptimal);
  EXPECT_THAT(controller.step({.state = state, .waited = -1}).message, HasSubstr("waited is -1"));
}

TEST(Budget, IsNamedByTheStatus) {
  const Numbers state{-20, 0};
  for (const auto& [budget, status] : {std::pair(Budget{.max_horizon = 10}, Status::kHorizonLimit),
                                       std::pair(Budget{.max_iterations = 3}, Status::kIterationLimit),
                                       std::pair(Budget{.max_bytes = 50'000}, Status::kHorizonLimit)}) {
    Controller controller = controller_of(double_integrator(), budget);
    const Reply& reply = step(controller, state);
    EXPECT_EQ(reply.status, status);
    EXPECT_NEAR(reply.input[0], 1, 1e-9);
    EXPECT_EQ(step(controller, {0.1, 0}).status, Status::kOptimal);
  }
}

TEST(Overflow, StillKeepsRowsThatLeaveTheInputsUnbounded) {
  Plant plant = discrete(Matrix{{1.1, 0.2}, {0, 0.9}}, Matrix{{1, 0.3}, {0.2, 1}});
  plant.limits.input.max = vector({kNone, 1});
  plant.limits.linear = {{"", {}, Matrix{{0.3, -0.7}, {1e-3, 0.9}}, within({1, 2})}};
  plant.limits.linear[0].bounds.min(1) = -kNone;
  Controller controller = controller_of(plant);
  for (const double size : {1e10, -1e10, 1e20, -1e20, 1e100, -1e100, 1e200, -1e200}) {
    const std::span<const double> u = controller.step({.state = Numbers{size, size / 3}, .time_limit = 0.02}).input;
    EXPECT_LE(std::abs(0.3 * u[0] - 0.7 * u[1]), 1 + 1e-9) << size;
    EXPECT_LE(1e-3 * u[0] + 0.9 * u[1], 2 + 1e-9) << size;
    EXPECT_LE(u[1], 1) << size;
  }
}

TEST(Overflow, AFarSideOfOneRowLoosensNoRow) {
  for (const double far : {-1e9, -4e13, -1e16}) {
    Plant plant = discrete(Matrix{{0.5, 0}, {0, 0.5}}, Matrix::Identity(2, 2));
    plant.limits.input_rate = within({0.5, 0.5});
    plant.limits.linear = {{"", {}, Matrix{{1, 0}, {-1, -1}}, {vector({-1, far}), vector({1, 0.2})}}};
    plant.target.margin = 1e-20;
    Controller controller = controller_of(plant, {.max_iterations = 0});
    const Reply& reply = step(controller, {-50, 0}, {0.9, 0});
    EXPECT_EQ(reply.status, Status::kIterationLimit);
    EXPECT_THAT(reply.input, testing::ElementsAre(testing::DoubleNear(1, 1e-9), testing::DoubleNear(0, 1e-3))) << far;

    plant.limits.input = within({1, 1});
    EXPECT_NO_THROW(Design::create(plant)) << far;
  }
}

TEST(Overflow, StillGivesASafeInput) {
  Controller controller = controller_of(double_integrator());
  for (const double size : {1e30, 1e160, 1.7e308}) {
    const Reply& reply = controller.step({.state = Numbers{size, -size}, .time_limit = 0.05});
    EXPECT_NE(reply.status, Status::kOptimal);
    EXPECT_LE(std::abs(reply.input[0]), 1);
    EXPECT_TRUE(std::isfinite(reply.cost));
    EXPECT_EQ(step(controller, {1, 0}).status, Status::kOptimal);
  }
}

TEST(Fallback, PutsAnOverloadedInputExactlyOnItsLimit) {
  Plant plant = scalar(1, 0.1);
  plant.model.Bd = Matrix{{-0.1}};
  plant.limits.state = within({5});
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {-1}, {}, {}, {1.25});
  EXPECT_EQ(reply.status, Status::kInfeasible);
  EXPECT_EQ(reply.input[0], 1);
}

}  // namespace
}  // namespace clqr::core::test
