#include <gmock/gmock.h>

#include <utility>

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
  const Reply& reply = step(controller, Numbers(plant.model.A.rows()), Numbers(plant.model.B.cols()), setpoint);
  EXPECT_EQ(reply.status, status) << reply.message;
  Target target = reply.target;
  for (LimitSide& limit : target.limited_by) limit.name = {};  // It ends with the design.
  return target;
}

TEST(Target, LiesOnTheInputLimitThatIsInTheWayAndNamesIt) {
  Plant plant = scalar(0.5, 1);
  plant.names.input = {"valve"};
  Controller controller = controller_of(plant);
  const Target& target = step(controller, {0}, {}, {5}).target;
  EXPECT_EQ(target.input(0), 1);
  EXPECT_NEAR(target.output(0), 2, 1e-12);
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
  Plant plant = discrete(Matrix::Zero(2, 2), Matrix::Identity(2, 2));
  plant.model.C = Matrix{{1, 1}};
  plant.cost.move = std::exchange(plant.cost.R, {});
  plant.limits.state = within({1e3, 2e3});
  plant.limits.input = within({1, 2});
  const Target shared = target_of(plant, {1});
  EXPECT_NEAR(shared.input(0), 0.2, 1e-12);
  EXPECT_NEAR(shared.input(1), 0.8, 1e-12);
  const Target limited = target_of(plant, {2.9});
  EXPECT_TRUE(limited.reached);
  EXPECT_NEAR(limited.input(1), 2, 1e-12);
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
  const Reply& reply = step(controller, {2});
  EXPECT_EQ(reply.status, Status::kOptimal);
  EXPECT_NEAR(reply.target.state(0), 2, 1e-12);
  EXPECT_NEAR(reply.cost, 0, 1e-20);
  ASSERT_EQ(reply.violations.size(), 1);
  EXPECT_EQ(reply.violations[0].limit.side, Side::kMin);
  EXPECT_NEAR(reply.violations[0].amount, 1, 1e-12);
}

TEST(Target, IsTheLeastBrokenSteadyStateIfNoneMeetsTheHardLimits) {
  Plant plant = scalar(0.5, 1);
  plant.limits.state = {vector({3}), vector({4})};
  EXPECT_NEAR(target_of(plant, {0}, Status::kInfeasible).state(0), 2, 1e-12);
  plant.target.margin = 1e-3;
  EXPECT_NEAR(target_of(plant, {0}, Status::kInfeasible).state(0), 1.996, 1e-12);
}

TEST(Target, FitsIntoASliverThinnerThanTheMargins) {
  Plant plant = scalar(0.5, 1);
  plant.limits.state = {vector({1.999}), vector({4})};
  plant.target.margin = 1e-3;
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {2});
  EXPECT_EQ(reply.status, Status::kOptimal);
  EXPECT_GT(reply.target.state(0), 1.999);
  EXPECT_LT(reply.target.input(0), 1);
}

TEST(Target, KeepsAMarginThatIsSetEvenFromASetpointThatCouldBeMet) {
  Plant plant = scalar(0.5, 1);
  plant.target.margin = 1e-3;
  EXPECT_NEAR(target_of(plant, {5}).input(0), 0.998, 1e-12);
  EXPECT_NEAR(target_of(plant, {1.999}).input(0), 0.998, 1e-12);
}

TEST(Target, IsASetpointThatCanBeMetHoweverNearALimitAndWhateverTheOtherSide) {
  for (const double far : {1.0, 1e6, 1e15, kNone}) {
    for (const double weight : {1e-12, 1.0, 1e12}) {
      Plant plant = scalar(0.9, 0.1);
      plant.cost = {.Q = Matrix{{weight}}, .R = Matrix{{weight / 100}}};
      plant.limits.input = plant.limits.state = {vector({0}), vector({far})};
      for (const double setpoint : {0.0, 1e-9, 1e-4}) {
        const Target target = target_of(plant, {setpoint});
        EXPECT_TRUE(target.reached);
        EXPECT_NEAR(target.output(0), setpoint, 1e-12 * setpoint) << far << " " << weight;
      }
    }
  }
}

TEST(Target, KeepsAMarginFromAStateLimitThatAFarSideDoesNotEnlarge) {
  for (const double far : {-1e3, -1e9, -kNone}) {
    Plant plant = scalar(0.5, 1);
    plant.limits.state = {vector({far}), vector({1})};
    EXPECT_NEAR(target_of(plant, {1.5}).state(0), 0.999, 1e-12) << far;
    plant.limits.state.max(0) = 0;
    EXPECT_NEAR(target_of(plant, {1.5}).state(0), -0.0015, 1e-12) << far;
  }
}

TEST(Target, LoadsSpareInputsByTheirWeights) {
  Plant plant = discrete(Matrix{{0.9}}, Matrix{{0.1, 0.1}});
  plant.cost.R = Matrix{{0.01, 0}, {0, 100}};
  plant.limits.input = within({10, 10});
  const Target target = target_of(plant, {4});
  EXPECT_NEAR(target.input(0), 4 / 1.0001, 1e-10);
  EXPECT_NEAR(target.input(1), 4e-4 / 1.0001, 1e-10);
}

TEST(Target, BalancesOutputsByTheirWeightsInTheCost) {
  Plant plant =
      discrete(Matrix{{0.95, 0, 0}, {0, 0.9, 0}, {0, 0, 0.92}}, Matrix{{0.1, 0.075}, {-0.08, 0.06}, {-0.032, 0.144}});
  plant.cost = {.R = 1e-6 * Matrix::Identity(2, 2),
                .output = vector({1, 1, 1e-4}).asDiagonal(),
                .move = 2 * Matrix::Identity(2, 2)};
  plant.limits = {.input = within({20, 20}), .output = within({25, 25, 10})};
  const Target target = target_of(plant, {2, 3, 0});
  EXPECT_LT((target.output - vector({1.9997, 2.9989, 6.248})).lpNorm<Eigen::Infinity>(), 5e-4);
  EXPECT_TRUE(target.limited_by.empty());
}

TEST(Target, LetsAnOutputWithNoWeightGiveWay) {
  Plant plant = two_lags();
  plant.cost.Q(1, 1) = 0;
  EXPECT_NEAR(target_of(plant, {0.9, 0.2}).input(0), 0.9, 1e-12);
}

// The weight is on x₁ + x₂ = 3u alone, and then on x₁ − x₂ / 2, which no steady state moves.
TEST(Target, TakesWeightsThatAreNotDiagonal) {
  Plant plant = two_lags();
  plant.cost.Q = Matrix{{1, 1}, {1, 1}};
  EXPECT_NEAR(target_of(plant, {0.9, 0.3}).input(0), 0.4, 1e-12);
  EXPECT_NEAR(target_of(plant, {std::nullopt, 0.3}).input(0), 0.15, 1e-12);
  plant.cost.Q = Matrix{{4, -2}, {-2, 1}};
  plant.limits.output = within({10, 20});
  EXPECT_NEAR(target_of(plant, {0.9, 0.2}).input(0), 0.5, 1e-12);
}

TEST(Target, NamesNoLimitWhoseRemovalWouldNotHelp) {
  Plant plant = double_integrator();
  plant.model.C = {};
  plant.limits.state = {vector({-kNone, 0}), vector({kNone, 35})};
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {0, 3}, {}, {std::nullopt, 3});
  EXPECT_EQ(reply.status, Status::kOptimal);
  EXPECT_FALSE(reply.target.reached);
  EXPECT_TRUE(reply.target.limited_by.empty());

  // The input's limit keeps the target from a soft limit, but not from the setpoint.
  plant = scalar(0.5, 1);
  plant.limits.state = {vector({3}), vector({4}), vector({100})};
  const Target target = target_of(plant, {0});
  ASSERT_EQ(target.limited_by.size(), 1);
  EXPECT_EQ(target.limited_by[0].kind, LimitKind::kState);
}

TEST(Target, KeepsAReserveForAnUnstableModeUntilTheSetpointCanBeMetWithIt) {
  Controller controller = controller_of(scalar(1.05, 0.05));
  const auto input_for = [&](double setpoint) { return step(controller, {0}, {}, {setpoint}).target.input(0); };
  EXPECT_NEAR(input_for(0.95), -0.95, 1e-12);
  EXPECT_NEAR(input_for(2), -0.8, 1e-12);
  EXPECT_NEAR(input_for(0.95), -0.8, 1e-12);

  Controller successor = controller_of(scalar(1.05, 0.05));
  successor.restore(controller.save());
  EXPECT_NEAR(step(successor, {0}, {}, {0.95}).target.input(0), -0.8, 1e-12);

  EXPECT_NEAR(input_for(0.7), -0.7, 1e-12);
  EXPECT_NEAR(input_for(0.95), -0.95, 1e-12);
}

TEST(Target, IsNotPushedPastTheOperatingPointByAReserve) {
  Plant plant = scalar(1.05, 0.05);
  plant.limits.input.max(0) = 1000;
  EXPECT_NEAR(target_of(plant, {1.01}).output(0), 0.5, 1e-12);
  EXPECT_NEAR(target_of(plant, {-2000}).input(0), 1000 - 100.1, 1e-9);
}

TEST(Target, KeepsNoReserveOnAnInputThatTheUnstableModeCanDoWithout) {
  Plant plant = discrete(Matrix{{1.05, 0}, {0, 0.5}}, Matrix{{0.5, 0.05}, {0, 0.5}});
  plant.limits.input = within({1, 1});
  EXPECT_EQ(target_of(plant, {0, 3}).input(1), 1);
  plant.model.B(0, 0) = 1e-4;
  plant.model.B(0, 1) = 0.5;
  plant.target.rank = {2, 1};
  EXPECT_NEAR(target_of(plant, {0, 3}, Status::kOptimal).input(1), 0.8, 1e-12);
}

// The held input lies up to 10^39 of its own units from the operating point.
TEST(Target, IsNeverCalledOptimalBeyondALimitThatRoundingHides) {
  for (const double weight : {1.0, 1e12, 1e24, 1e48, 1e78}) {
    SCOPED_TRACE(weight);
    Plant plant = discrete(Matrix{{0.5}}, Matrix{{0.5, 0.5}});
    plant.cost.R = Matrix{{weight, 0}, {0, 1}};
    plant.limits.input = {vector({-3, -1}), vector({3, 1})};
    plant.limits.state = within({0.5});
    const std::array manual{true, false};
    const Numbers state{0};
    const Numbers previous{2, 0};
    Controller controller = controller_of(plant);
    const Reply& reply = controller.step({.state = state, .previous_input = previous, .manual = manual});
    EXPECT_THAT(reply.status, testing::AnyOf(Status::kInfeasible, Status::kNumericalError));
    EXPECT_EQ(reply.input[0], 2);
  }
}

TEST(Target, BeyondReachIsNotCalledOptimalAtACostThatOverflows) {
  Plant plant = scalar(0.5, 1);
  plant.limits.input = within({1});
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {-1e200}, {0}, {10});
  EXPECT_EQ(reply.status, Status::kNumericalError);
  EXPECT_EQ(reply.input[0], 1);
}

TEST(Design, ShowsItsTargetAndWarnsOfWhatWillSurprise) {
  using testing::ElementsAre;
  using testing::HasSubstr;
  Plant plant = scalar(1.05, 0.05);
  EXPECT_TRUE(Design::create(plant)->warnings().empty());
  plant.setpoint = {0.95};
  EXPECT_THAT(Design::create(plant)->warnings(), ElementsAre(HasSubstr("leaves only 0.05 to the min of u1")));
  plant.setpoint = {2};
  const auto design = Design::create(plant);
  EXPECT_NEAR(design->target().output(0), 0.8, 1e-12);
  EXPECT_THAT(design->warnings(), ElementsAre(HasSubstr("out of reach because of the min of u1")));

  plant = scalar(1, 1);
  plant.limits.input.min(0) = 0;
  EXPECT_THAT(Design::create(plant)->warnings(), ElementsAre(HasSubstr("cannot go back")));
  plant = scalar(0.5, 1);
  plant.limits.state.max = vector({0});
  EXPECT_THAT(Design::create(plant)->warnings(), ElementsAre(HasSubstr("lies on the max of x1")));
  plant.limits.state.max(0) = -3;
  EXPECT_THAT(Design::create(plant)->warnings(), ElementsAre(HasSubstr("no steady state keeps the hard limits")));
}

}  // namespace
}  // namespace clqr::core::test
