#include <gmock/gmock.h>

#include "tests/core/units/plants.h"

namespace clqr::core::test {
namespace {

// Two lags on one input, whose steady states are (u, 2u).
Plant two_lags() {
  Plant plant = discrete(Matrix{{0.5, 0}, {0, 0.8}}, Matrix{{0.5}, {0.4}});
  plant.limits.input = within({1});
  return plant;
}

Target target_of(const Plant& plant, const Setpoint& setpoint, Status status = Status::kOptimal) {
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, Numbers(plant.model.A.rows()), {}, setpoint);
  EXPECT_EQ(reply.status, status) << reply.message;
  Target target = reply.target;
  for (LimitSide& limit : target.limited_by) limit.name = {};  // It ends with the design.
  return target;
}

TEST(Target, StopsAMarginShortOfTheLimitThatIsInTheWayAndNamesIt) {
  Plant plant = scalar(0.5, 1);
  plant.names.input = {"valve"};
  Controller controller = controller_of(plant);
  const Target& target = step(controller, {0}, {}, {5}).target;
  EXPECT_NEAR(target.input(0), 0.998, 1e-12);
  EXPECT_NEAR(target.output(0), 1.996, 1e-12);
  EXPECT_FALSE(target.reached);
  ASSERT_EQ(target.limited_by.size(), 1);
  EXPECT_EQ(target.limited_by[0].name, "valve");
  EXPECT_EQ(target.limited_by[0].side, Side::kMax);

  EXPECT_TRUE(step(controller, {0}, {}, {1}).target.reached);
  EXPECT_TRUE(target.limited_by.empty());
}

TEST(Target, TakesAOneSidedLimitsMarginFromTheOperatingPoint) {
  Plant plant = scalar(0.5, 1);
  plant.operating_point = {vector({0}), vector({3})};
  plant.limits.input = {.max = vector({7})};
  plant.target.margin = 0.1;
  EXPECT_NEAR(target_of(plant, {100}).input(0), 6.6, 1e-12);
}

TEST(Target, IsJudgedFromTheOperatingPointHoweverLarge) {
  Plant plant = scalar(0.9, 0.1);
  plant.operating_point = {vector({1e9}), vector({1e9})};
  plant.limits.input = {vector({1e9 - 1}), vector({1e9 + 1})};
  plant.limits.linear = {{"", {}, Matrix{{2}}, {.min = vector({2e9 - 0.5})}}};
  Controller controller = controller_of(plant);
  EXPECT_TRUE(step(controller, {1e9}, {}, {1e9 + 0.7}).target.reached);
  EXPECT_FALSE(step(controller, {1e9}, {}, {1e9 + 1.5}).target.reached);
}

TEST(Target, TreatsAHugeBoundAsNone) {
  Plant plant = scalar(0.5, 1);
  plant.limits.input.max = vector({1e30});
  EXPECT_EQ(target_of(plant, {0}).input(0), 0);
}

TEST(Target, ServesOutputsByRankThenByWeight) {
  Plant plant = two_lags();
  plant.target.rank = {2, 1};
  EXPECT_NEAR(target_of(plant, {0.9, 0.2}).input(0), 0.1, 1e-12);
  plant.target.rank = {1, 2};
  EXPECT_NEAR(target_of(plant, {0.9, 0.2}).input(0), 0.9, 1e-12);
  plant.target = {.weight = vector({4, 1})};
  const Target target = target_of(plant, {0.9, 0.2});
  EXPECT_NEAR(target.input(0), 0.5, 1e-12);
  EXPECT_FALSE(target.reached);
  EXPECT_TRUE(target.limited_by.empty());
}

TEST(Target, IgnoresAFreeOutput) {
  const Target target = target_of(two_lags(), {std::nullopt, 1});
  EXPECT_TRUE(target.reached);
  EXPECT_NEAR(target.state(0), 0.5, 1e-12);
}

TEST(Target, SharesTheLoadOfSpareInputsByTheirSpansUntilOneIsAtItsLimit) {
  Plant plant = discrete(Matrix{{0}}, Matrix{{1, 1}});
  plant.limits.input = within({1, 2});
  const Target shared = target_of(plant, {1});
  EXPECT_NEAR(shared.input(0), 0.2, 1e-12);
  EXPECT_NEAR(shared.input(1), 0.8, 1e-12);
  const Target limited = target_of(plant, {2.9});
  EXPECT_TRUE(limited.reached);
  EXPECT_NEAR(limited.input(1), 1.996, 1e-12);
}

TEST(Target, CancelsAMeasuredDisturbanceOnAnIntegrator) {
  Plant plant = double_integrator();
  plant.model.Bd = plant.model.B;
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {0, 0}, {}, {3}, {0.25});
  EXPECT_TRUE(reply.target.reached);
  EXPECT_NEAR(reply.target.input(0), -0.25, 1e-12);

  step(controller, {3, 0}, {}, {3}, {2});
  EXPECT_EQ(reply.status, Status::kInfeasible);
  EXPECT_NEAR(reply.input[0], -1, 1e-9);
}

TEST(Target, WidensASoftLimitThatNoSteadyStateMeets) {
  Plant plant = scalar(0.5, 1);
  plant.limits.state = {vector({3}), vector({4}), vector({100})};
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {1.996});
  EXPECT_EQ(reply.status, Status::kOptimal);
  EXPECT_NEAR(reply.target.state(0), 1.996, 1e-12);
  EXPECT_NEAR(reply.cost, 0, 1e-20);
  ASSERT_EQ(reply.violations.size(), 1);
  EXPECT_EQ(reply.violations[0].limit.side, Side::kMin);
  EXPECT_NEAR(reply.violations[0].amount, 1.004, 1e-12);
}

TEST(Target, IsTheLeastBrokenSteadyStateIfNoneMeetsTheHardLimits) {
  Plant plant = scalar(0.5, 1);
  plant.limits.state = {vector({3}), vector({4})};
  EXPECT_NEAR(target_of(plant, {0}, Status::kInfeasible).state(0), 1.996, 1e-12);
}

TEST(Target, FitsIntoASliverThinnerThanTheMargins) {
  Plant plant = scalar(0.5, 1);
  plant.limits.state = {vector({1.999}), vector({4})};
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {2});
  EXPECT_EQ(reply.status, Status::kOptimal);
  EXPECT_GT(reply.target.state(0), 1.999);
  EXPECT_LT(reply.target.input(0), 1);
}

}  // namespace
}  // namespace clqr::core::test
