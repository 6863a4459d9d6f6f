// Plans that end with inputs held: at a limit that keeps the target from the setpoint, or pinned.

#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "tests/core/units/plants.h"

namespace clqr::core::test {
namespace {

// A lag of so many samples, with a gain of 1, whose input lies between −1 and 1.
Plant lag(double samples) {
  Plant plant = scalar(1 - 1 / samples, 1 / samples);
  plant.cost.R(0, 0) = 0.01;
  return plant;
}

// The states and inputs of a scalar loop whose true input is `gain` times the model's, under noise on the measurement.
struct Run {
  Vector states, inputs;
  int not_optimal = 0;
};

Run run(const Plant& plant, double state, double input, int samples, double gain, double noise) {
  Controller controller = controller_of(plant);
  const Model& model = controller.design()->model();
  const OperatingPoint& point = plant.operating_point;
  const double x0 = point.state.size() > 0 ? point.state(0) : 0;
  const double u0 = point.input.size() > 0 ? point.input(0) : 0;
  std::mt19937 engine(1);
  Run found{Vector(samples), Vector(samples)};
  for (int i = 0; i < samples; ++i) {
    const Reply& reply = step(controller, {state + noise * std::normal_distribution()(engine)}, {input});
    found.not_optimal += reply.status != Status::kOptimal;
    found.inputs(i) = input = reply.input[0];
    found.states(i) = state = x0 + model.A(0, 0) * (state - x0) + gain * model.B(0, 0) * (input - u0);
  }
  return found;
}

TEST(Holding, RidesALimitWithNoHorizonWhateverTheTimeConstant) {
  for (const double samples : {5.0, 200.0, 2e3, 1e5, 1e7, 1e8}) {
    for (const double setpoint : {2.0, 1.0}) {
      Plant plant = lag(samples);
      plant.cost.R(0, 0) = 1e-4;
      Controller controller = controller_of(plant);
      const Reply& reply = step(controller, {0}, {}, {setpoint});
      EXPECT_EQ(reply.status, Status::kOptimal);
      EXPECT_EQ(reply.horizon, 0) << samples;
      EXPECT_EQ(reply.input[0], 1);
      ASSERT_EQ(reply.law.held.size(), 1);
      EXPECT_EQ(reply.law.held[0].side, Side::kMax);
      EXPECT_TRUE(reply.law.K->isZero(0));
    }
  }
}

TEST(Holding, RidesALimitWithNoHorizonWhileASoftLimitIsBroken) {
  Plant plant = lag(500);
  plant.limits.state = {vector({0.5}), vector({3}), vector({100})};
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {0}, {}, {2});
  EXPECT_EQ(reply.status, Status::kOptimal);
  EXPECT_EQ(reply.horizon, 0);
  ASSERT_EQ(reply.violations.size(), 1);
  EXPECT_EQ(reply.violations[0].last_step, static_cast<int>(std::log(0.5) / std::log(1 - 1 / 500.0)));
}

// From the target's 1 and the setpoint's 2, the price is (Q + R) · 1. The first input is the only one off its limit.
TEST(Holding, CostsTheDistanceFromTheTargetAndAPriceOnTheInputsDistance) {
  Plant plant = scalar(0.5, 0.5);
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {8}, {}, {2});
  ASSERT_EQ(reply.horizon, 1);
  const double held_cost = 4.0 / 3;
  const double v = (2 - held_cost * 0.5 * 3.5) / (1 + held_cost / 4);
  EXPECT_NEAR(reply.input[0], 1 + v, 1e-12);
  EXPECT_NEAR(reply.cost, (49 + v * v + held_cost * std::pow(3.5 + v / 2, 2)) / 2 - 2 * v, 1e-12);
}

TEST(Holding, DoesNotHurryToATargetThatALoadHasMadeWorse) {
  Plant plant = lag(300);
  plant.model.Bd = plant.model.B;
  Controller controller = controller_of(plant);
  EXPECT_EQ(step(controller, {0.5}, {}, {0.5}, {-1.5}).input[0], 1);
}

// Ranks put the first input on its limit for an output that the cost hardly weighs.
TEST(Holding, DoesNotFirstMoveTheWrongWayWhereTheCostWouldSettleElsewhere) {
  Plant plant = discrete(Matrix{{0.99, 0}, {0, 0.9}}, Matrix{{0.01}, {0.1}});
  plant.cost = {.Q = Matrix{{1, 0}, {0, 1e-3}}, .R = Matrix{{1e-3}}};
  plant.limits.input = within({1});
  plant.limits.state = {vector({1.5, -kNone}), vector({kNone, kNone}), vector({10, kNone})};
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {1.5, 1}, {}, {0, 0});
  EXPECT_EQ(reply.status, Status::kOptimal);
  EXPECT_EQ(reply.target.input(0), 1);
  EXPECT_EQ(reply.input[0], 1);
}

TEST(Holding, RunsThePlanOnForACallerThatDoesNotReadTheLaw) {
  Controller controller = controller_of(lag(200));
  const Setpoint setpoint{2};
  for (const double time_limit : {200.0, 1e-12}) {
    const Reply& reply = controller.step({.state = Numbers{0}, .setpoint = setpoint, .time_limit = time_limit});
    EXPECT_GE(reply.horizon, 100);
    EXPECT_THAT(reply.inputs, testing::SizeIs(reply.horizon));
    EXPECT_THAT(reply.inputs, testing::Each(1));
    EXPECT_NEAR(reply.states[100], 1 - std::pow(0.995, 100), 1e-12);
  }
}

TEST(Holding, HoldsALinearLimitOnTheInputs) {
  Plant plant = discrete(Matrix{{0.999, 0}, {0, 0.99}}, Matrix{{0.001, 0}, {0, 0.01}});
  plant.cost.R *= 0.01;
  plant.limits.linear = {{"total", {}, Matrix{{1, 1}}, {.max = vector({2})}}};
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {0.9, 0.9}, {}, {2, 2});
  EXPECT_EQ(reply.status, Status::kOptimal);
  EXPECT_EQ(reply.horizon, 0);
  EXPECT_NEAR(reply.input[0] + reply.input[1], 2, 1e-11);
  ASSERT_EQ(reply.law.held.size(), 1);
  EXPECT_EQ(reply.law.held[0].name, "total");
}

TEST(Holding, SettlesAtTheSetpointUnderNoiseThatOftenPutsItOutOfReach) {
  Plant plant{.model = {TimeBase::kContinuous, 1, Matrix{{-0.001}}, Matrix{{0.002}}},
              .operating_point = {vector({120}), vector({50})},
              .cost = {.Q = Matrix{{1}}, .R = Matrix{{0.01}}, .move = Matrix{{0.1}}},
              .limits = {.input = {vector({0}), vector({100})}},
              .setpoint = {180},
              .offset_free = 0.2};
  const auto found = run(plant, 180, 80, 4000, 1, 0.5);
  EXPECT_EQ(found.not_optimal, 0);
  EXPECT_NEAR(found.states.tail(1000).mean(), 180, 1.5);
}

TEST(Holding, StaysAtTheLimitWhenTheInputIsStrongerThanModelled) {
  Plant plant = lag(200);
  plant.cost.move = Matrix{{0.1}};
  plant.setpoint = {2};
  plant.offset_free = 0.2;
  EXPECT_EQ(run(plant, 0, 0, 4000, 1.7, 0).inputs.minCoeff(), 1);
}

TEST(Holding, NeverTakesAnInputThatAnUnstablePlantNeeds) {
  Plant plant = scalar(1.05, 0.05);
  plant.cost.R(0, 0) = 0.1;
  plant.setpoint = {2};
  const auto found = run(plant, 0, 0, 1000, 1, 0.003);
  EXPECT_EQ(found.not_optimal, 0);
  EXPECT_NEAR(found.states(999), 0.8, 0.02);
}

TEST(Holding, PutsAnInputThatIsAtItsLimitExactlyOnIt) {
  Plant plant = double_integrator(0.02);
  plant.limits.input = within({0.7});
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {60, 0});
  EXPECT_GT(std::ranges::count(reply.inputs, -0.7), 300);
  EXPECT_EQ(std::ranges::count_if(reply.inputs, [](double u) { return u != -0.7 && u < -0.7 + 1e-6; }), 0);
}

TEST(Pinned, StaysAtItsValueWhileTheOthersDoTheWork) {
  for (const double width : {0.0, 1e-13, 1e-9, 1e-6}) {
    Plant plant = discrete(Matrix{{0.9}}, Matrix{{0.1, 0.1}});
    plant.cost.R *= 0.1;
    plant.limits.input = {vector({0, 50}), vector({100, 50 + width})};
    Controller controller = controller_of(plant);
    const Reply& reply = step(controller, {0}, {}, {70});
    EXPECT_EQ(reply.status, Status::kOptimal) << width << reply.message;
    EXPECT_THAT(reply.input, testing::ElementsAre(100, testing::DoubleNear(50, width))) << width;
    EXPECT_NEAR(reply.target.input(0), 20, 1e-6);

    step(controller, {0}, {}, {200});
    EXPECT_EQ(reply.status, Status::kOptimal) << width << reply.message;
    EXPECT_EQ(reply.horizon, 0);
    EXPECT_THAT(reply.target.limited_by, testing::SizeIs(2));
  }
}

TEST(Pinned, MayBeEveryInputOfAStablePlant) {
  Plant plant = lag(10);
  plant.limits.input = {vector({0.5}), vector({0.5})};
  plant.limits.input_rate = within({0.2});
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {0}, {0.4});
  EXPECT_EQ(reply.status, Status::kOptimal);
  EXPECT_EQ(reply.input[0], 0.5);
  EXPECT_EQ(step(controller, {0}, {0}).status, Status::kInfeasible);
  EXPECT_EQ(reply.input[0], 0.2);
}

TEST(FreeOutput, LosesItsWeightInThePlan) {
  Plant plant = discrete(Matrix{{0.9, 0}, {0, 0.95}}, Matrix{{0.1}, {0.1}});
  plant.cost = {.R = Matrix{{0.01}}, .output = Matrix{{1, 0}, {0, 100}}};
  plant.limits.input = within({10});
  Controller controller = controller_of(plant);
  const Reply& reply = step(controller, {1, 5}, {}, {1, std::nullopt});
  EXPECT_NEAR(reply.input[0], 1, 1e-12);
  EXPECT_NEAR(reply.cost, 0, 1e-20);
  ASSERT_NE(reply.law.K, nullptr);
  EXPECT_NEAR((*reply.law.K)(0, 1), 0, 1e-12);
  EXPECT_EQ(step(controller, {1, 5}, {}, {1, 2}).input[0], -10);
  EXPECT_EQ(reply.law.K, nullptr);
}

TEST(FreeOutput, KeepsItsWeightOnlyIfAnIntegratorNeedsIt) {
  Plant plant = discrete(Matrix{{1, 0}, {0, 0.5}}, Matrix::Identity(2, 2));
  plant.cost = {.R = Matrix::Identity(2, 2), .output = Matrix::Identity(2, 2)};
  plant.setpoint = {std::nullopt, std::nullopt};
  const auto design = Design::create(plant);
  EXPECT_LT(design->K()(0, 0), -0.5);
  EXPECT_NEAR(design->K()(1, 1), 0, 1e-12);
  EXPECT_THAT(design->warnings(), testing::ElementsAre(testing::HasSubstr("leaves y1 free")));
}

// Separate lags, each of which a setpoint of 2 holds at its limit.
Plant separate_lags(int count) {
  const Vector poles = Vector::LinSpaced(count, 0.5, 0.9);
  Plant plant = discrete(poles.asDiagonal(), (1 - poles.array()).matrix().asDiagonal());
  plant.limits.input = within(Numbers(count, 1));
  return plant;
}

Setpoint holding(int count, unsigned which) {
  Setpoint setpoint(count, 0);
  for (int j = 0; which != 0; ++j, which /= 2) setpoint[j] = 2 * (which % 2);
  return setpoint;
}

TEST(Laws, AreFactoredOnceAndTakeBoundedMemory) {
  const auto design = Design::create(separate_lags(8));
  Controller controller(design);
  Controller other(design);
  const Numbers state(8);
  EXPECT_EQ(design->law_bytes(), 0);
  const Matrix* law = step(controller, state, {}, holding(8, 3)).law.K;
  const std::size_t one = design->law_bytes();
  EXPECT_GT(one, 0);
  step(controller, state, {}, holding(8, 0));
  EXPECT_EQ(step(other, state, {}, holding(8, 3)).law.K, law);
  EXPECT_EQ(design->law_bytes(), one);

  Plant wider = separate_lags(8);
  wider.limits.input.max *= 1.5;
  controller.redesign(Design::create(wider));
  EXPECT_EQ(step(controller, state, {}, holding(8, 3)).law.K, law);

  for (unsigned which = 0; which < 256; ++which) {
    ASSERT_EQ(step(other, state, {}, holding(8, which)).status, Status::kOptimal);
  }
  EXPECT_LT(design->law_bytes(), 100 * one);
}

TEST(Laws, AreFactoredInTheBackgroundWhileASampleWithoutTheTimeGetsASensibleInput) {
  // The background wins the race if the sample's thread is put to sleep, so there are several tries.
  bool made_do = false;
  for (int lags = 30; lags < 50 && !made_do; ++lags) {
    Controller controller = controller_of(separate_lags(lags));
    const Numbers state(lags);
    const Setpoint setpoint = holding(lags, 1);
    EXPECT_EQ(controller.step_if_quick({.state = state, .setpoint = setpoint}, 1e-9), nullptr);
    const Reply& reply = controller.step({.state = state, .setpoint = setpoint, .time_limit = 1e-9});
    made_do = reply.status == Status::kTimeLimit;
    EXPECT_EQ(reply.input[0], 1);
    EXPECT_EQ(step(controller, state, {}, setpoint).status, Status::kOptimal);
  }
  EXPECT_TRUE(made_do);
}

}  // namespace
}  // namespace clqr::core::test
