// Limits that every steady state touches.

#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "tests/core/units/plants.h"

namespace clqr::core::test {
namespace {

// It may not reverse, and brakes at 1.
Plant vehicle(double step = 0.1) {
  Plant plant = double_integrator(step);
  plant.limits.state = {vector({-kNone, 0}), vector({kNone, 35})};
  return plant;
}

// A level that its inputs can only raise.
Plant tank(int inputs) {
  Plant plant = discrete(Matrix{{1}}, Matrix::Ones(1, inputs));
  plant.limits.input = {Vector::Zero(inputs), Vector::Ones(inputs)};
  return plant;
}

// Runs the model's own loop, in which every sample must be optimal, and returns the last state.
Numbers drive(Controller& controller, Numbers state, int samples, const Setpoint& setpoint = {}) {
  const Model& model = controller.design()->model();
  Numbers input(model.B.cols());
  for (int i = 0; i < samples; ++i) {
    const Reply& reply = step(controller, state, input, setpoint);
    EXPECT_EQ(reply.status, Status::kOptimal) << i << ": " << reply.message;
    if (reply.status != Status::kOptimal) break;
    input.assign(reply.input.begin(), reply.input.end());
    const Vector next = model.A * vector(state) + model.B * vector(input);
    state.assign(next.begin(), next.end());
  }
  return state;
}

TEST(OneWay, RestsOnTheSetpointWithOrWithoutAMargin) {
  for (Plant plant : {vehicle(), tank(1), tank(2)}) {
    for (const double margin : {0.0, 0.01}) {
      plant.target.margin = margin;
      Controller controller = controller_of(plant);
      const Reply& reply = step(controller, Numbers(plant.model.A.rows()));
      EXPECT_EQ(reply.status, Status::kOptimal) << reply.message;
      EXPECT_TRUE(reply.target.reached);
      EXPECT_THAT(reply.input, testing::Each(testing::DoubleNear(0, 1e-15)));
    }
  }
}

TEST(OneWay, DrivesUpToTheSetpointAndNeverPastIt) {
  Plant plant = vehicle();
  plant.cost.Q(1, 1) = 0;
  Controller controller = controller_of(plant);
  const Numbers end = drive(controller, {-30, 5}, 200);
  EXPECT_NEAR(end[0], 0, 1e-5);
  EXPECT_NEAR(end[1], 0, 1e-7);
  EXPECT_TRUE(step(controller, end).target.reached);
}

// Braking from a speed of v takes v² / 2. The plan leaves a thousandth of the brake unused.
TEST(OneWay, StopsAsSoonAsItCanIfThatIsPastTheSetpoint) {
  for (const double speed : {2.0, 20.0}) {
    Controller controller = controller_of(vehicle());
    const double stop = speed * speed / 2 - 1;
    const Reply& reply = step(controller, {-1, speed});
    ASSERT_EQ(reply.status, Status::kOptimal) << reply.message;
    EXPECT_FALSE(reply.target.reached);
    EXPECT_NEAR(reply.target.state(0), stop, 1e-4 * speed);
    EXPECT_NEAR(reply.input[0], -1, 1e-3);
    ASSERT_EQ(reply.target.limited_by.size(), 1);
    EXPECT_EQ(reply.target.limited_by[0].index, 1);
    EXPECT_NEAR(drive(controller, {-1, speed}, static_cast<int>(12 * speed))[0], stop, 1e-3 * stop);
  }
}

TEST(OneWay, StopsBeforeAHardLimitThatItOnlyJustCan) {
  for (const double room : {1e-2, 1e-4}) {
    Plant plant = vehicle();
    plant.limits.state.max(0) = 49 + room;
    Controller controller = controller_of(plant);
    EXPECT_NEAR(drive(controller, {-1, 10}, 120)[0], 49 + room / 2, room / 2 + 1e-6);
  }
}

TEST(OneWay, PlansALongWayUpToTheSetpoint) {
  Plant plant = vehicle();
  plant.limits.input_rate = within({0.1});
  for (const double position : {-300.0, -1000.0}) {
    Controller controller = controller_of(plant, {.max_horizon = 4096});
    const Reply& reply = step(controller, {position, 3}, {0});
    EXPECT_EQ(reply.status, Status::kOptimal) << reply.message;
    EXPECT_EQ(reply.input[0], 0.1);
  }
}

TEST(OneWay, BrakesWhereverTheSolveIsCutShort) {
  for (int iterations = 20; iterations < 220; iterations += 20) {
    Controller controller = controller_of(vehicle(), {.max_iterations = iterations});
    EXPECT_LT(step(controller, {-1, 20}).input[0], -0.99) << iterations;
  }
}

TEST(OneWay, CountsARateLimitInTheWayToStop) {
  Plant plant = vehicle();
  plant.limits.input_rate = within({0.1});
  Controller controller = controller_of(plant);
  const Numbers end = drive(controller, {0, 3}, 80);
  EXPECT_NEAR(end[0], 4.5 + 1.35, 0.01);  // The brake takes a second to build up, of which the first step counts.
  EXPECT_NEAR(end[1], 0, 1e-6);
}

// Whole steps end on the limits, so those depend on each other, and the long way makes their multipliers huge.
TEST(OneWay, StopsFromAHighSpeedThatIsAWholeNumberOfSteps) {
  for (const bool limits_rate : {false, true}) {
    Plant plant = vehicle();
    if (limits_rate) plant.limits.input_rate = within({0.1});
    for (const double speed : {18.8, 23.4, 30.0, 31.8}) {
      Controller controller = controller_of(plant);
      const Reply& reply = step(controller, {-1, speed}, {0});
      ASSERT_EQ(reply.status, Status::kOptimal) << speed << ": " << reply.message;
      const double build_up = limits_rate ? 0.45 * speed : 0;
      EXPECT_NEAR(reply.target.state(0), speed * speed / 2 - 1 + build_up, 0.01) << speed;
    }
  }
}

TEST(OneWay, StaysWhereItIsPastTheSetpointWithoutCreeping) {
  for (const int inputs : {1, 2}) {
    Controller controller = controller_of(tank(inputs));
    EXPECT_NEAR(drive(controller, {5}, 200, {3})[0], 5, 1e-12);
    const Reply& reply = step(controller, {5}, {}, {3});
    EXPECT_FALSE(reply.target.reached);
    EXPECT_THAT(reply.target.limited_by, testing::SizeIs(inputs));
  }
}

TEST(OneWay, FillsOneTankWhileAnotherIsPastItsSetpoint) {
  Plant plant = discrete(Matrix::Identity(2, 2), Matrix::Identity(2, 2));
  plant.limits.input = {Vector::Zero(2), Vector::Ones(2)};
  Controller controller = controller_of(plant);
  EXPECT_THAT(drive(controller, {5, 0}, 40, {3, 3}), testing::Pointwise(testing::DoubleNear(1e-9), Numbers{5, 3}));
}

TEST(OneWay, ArisesWhenAMeasuredDemandFallsToZero) {
  Plant plant = tank(1);
  plant.model.Bd = Matrix{{-1}};
  plant.operating_point = {vector({5}), vector({0.4})};
  Controller controller = controller_of(plant);
  EXPECT_TRUE(step(controller, {6}).target.reached);
  const Reply& reply = step(controller, {6}, {}, {}, {-0.4});
  EXPECT_EQ(reply.status, Status::kOptimal);
  EXPECT_NEAR(reply.target.state(0), 6, 1e-12);
  EXPECT_NEAR(reply.input[0], 0, 1e-12);
}

struct NoisyRun {
  int not_optimal = 0, longest_horizon = 0;
  double late_mean = 0;  // Of the first state.
};

// The true plant has an unmeasured load on its first state, and weaker inputs than the model.
NoisyRun run_with_noise(Plant plant, double load, double noise, int samples) {
  plant.offset_free = 0.2;
  Controller controller = controller_of(plant);
  std::mt19937 random(1);
  std::normal_distribution<double> normal(0, noise);
  Vector state = Vector::Zero(plant.model.A.rows());
  NoisyRun run;
  for (int i = 0; i < samples; ++i) {
    Numbers measured(state.begin(), state.end());
    measured[0] += normal(random);
    const Reply& reply = step(controller, measured, {}, {3});
    run.not_optimal += reply.status == Status::kOptimal ? 0 : 1;
    run.longest_horizon = std::max(run.longest_horizon, reply.horizon);
    state = plant.model.A * state + 0.9 * plant.model.B * vector({reply.input.begin(), reply.input.end()});
    state(0) += load;
    if (2 * i >= samples) run.late_mean += 2 * state(0) / samples;
  }
  return run;
}

TEST(OneWay, TakesNoiseInTheEstimateForNeitherAnInflowNorALeak) {
  for (Plant plant : {tank(1), vehicle()}) {
    plant.cost.R(0, 0) = 10;
    const NoisyRun run = run_with_noise(plant, 0, 0.01, 400);
    EXPECT_EQ(run.not_optimal, 0);
    EXPECT_LT(run.longest_horizon, 2000);
    EXPECT_NEAR(run.late_mean, 3, 0.3);
  }
}

TEST(OneWay, LeavesNoOffsetUnderALeakThatIsSmallerThanTheNoise) {
  Plant plant = tank(1);
  plant.cost.R(0, 0) = 2500;  // Without the estimate, the level would be 0.1 too low.
  const NoisyRun run = run_with_noise(plant, -0.002, 0.01, 4000);
  EXPECT_EQ(run.not_optimal, 0);
  EXPECT_NEAR(run.late_mean, 3, 0.01);
}

TEST(OneWay, IsInfeasibleUnderAnInflowThatStandsOutFromTheNoise) {
  EXPECT_GT(run_with_noise(tank(1), 0.05, 0.01, 200).not_optimal, 180);
}

TEST(OneWay, IsInfeasibleOnlyIfItCannotStopBeforeAHardLimit) {
  Plant plant = vehicle();
  plant.limits.state.max(0) = 10;
  Controller controller = controller_of(plant);
  EXPECT_EQ(step(controller, {0, 4.4}).status, Status::kOptimal);
  EXPECT_EQ(step(controller, {0, 4.5}).status, Status::kInfeasible);
  EXPECT_EQ(step(controller, {10.1, 0}).status, Status::kInfeasible);
}

// The braking takes 200 steps, and the limit is passed after 150 of them.
TEST(LeastViolation, LooksFarEnoughAheadToSeeIt) {
  for (const double least_speed : {0.0, 0.01}) {
    Plant plant = vehicle();
    plant.cost.Q(0, 0) = 1e-4;
    plant.limits.state = {vector({-kNone, least_speed}), vector({0, 35})};
    Controller controller = controller_of(plant);
    const Reply& reply = step(controller, {-187.5, 20}, {}, {-1});
    EXPECT_EQ(reply.status, Status::kInfeasible);
    EXPECT_NEAR(reply.input[0], -1, 1e-6);
    ASSERT_FALSE(reply.violations.empty());
    EXPECT_NEAR(reply.violations[0].amount, 12.5, 1e-2) << least_speed;
    EXPECT_NEAR(reply.violations[0].step, 200, 1) << least_speed;
  }
}

}  // namespace
}  // namespace clqr::core::test
