// Each refusal gives the true reason and the names at fault, and the plant is accepted once its advice is followed.
#include "tests/core/units/refusal.h"

#include <gmock/gmock.h>

#include <cmath>

#include "tests/core/units/plants.h"

namespace clqr::core::test {
namespace {

using ::testing::HasSubstr;
using ::testing::StartsWith;

void expect_refusal(const Plant& plant, const std::string& start, const std::vector<std::string>& parts) {
  const std::string reason = refusal(plant);
  EXPECT_THAT(reason, StartsWith(start));
  for (const std::string& part : parts) EXPECT_THAT(reason, HasSubstr(part));
}

Plant continuous(const Matrix& A, const Matrix& B, double sample_time) {
  Plant plant = discrete(A, B);
  plant.model.time = TimeBase::kContinuous;
  plant.model.sample_time = sample_time;
  return plant;
}

Plant two_carts() {
  Plant plant = continuous(Matrix{{0, 1, 0, 0}, {0, 0, 0, 0}, {0, 0, 0, 1}, {0, 0, 0, 0}},
                           Matrix{{0, 0}, {1, 0}, {0, 0}, {0, 1}}, 0.01);
  plant.names = {.state = {"offset", "offset_rate", "station", "speed"}, .input = {"steer", "accel"}};
  return plant;
}

// A room whose surroundings are a state.
Plant room() {
  Plant plant = continuous(Matrix{{-1, 1}, {0, 0}}, Matrix{{1}, {0}}, 30);
  plant.names = {.state = {"inside", "outside"}, .input = {"heater"}};
  return plant;
}

Plant room_with_a_disturbance() {
  Plant plant = continuous(Matrix{{-1}}, Matrix{{1}}, 30);
  plant.model.Bd = Matrix{{1}};
  return plant;
}

// The same plant in states that a reflection has mixed.
Plant mixed(Plant plant) {
  const Index n = plant.model.A.rows();
  const Vector v = Vector::LinSpaced(n, 0.7, 2).normalized();
  const Matrix T = Matrix::Identity(n, n) - 2 * v * v.transpose();
  plant.model.A = T * plant.model.A * T;
  plant.model.B = T * plant.model.B;
  plant.cost.Q = T * plant.cost.Q * T;
  return plant;
}

TEST(Refusal, NamesAnIntegratorThatHasNoWeight) {
  Plant plant = two_carts();
  plant.cost.Q.diagonal() = vector({1, 0, 0, 0});
  expect_refusal(plant, "cost:", {"unit circle", "Give station a weight in cost.Q"});
  EXPECT_THAT(refusal(mixed(plant)), HasSubstr("unit circle"));
  plant.limits.input_rate = within({1, 1});
  expect_refusal(plant, "cost:", {"Give station a weight in cost.Q"});
  plant.cost.Q(2, 2) = 1;
  EXPECT_EQ(refusal(plant), "accepted");
}

TEST(Refusal, NamesEveryModeThatHasNoWeightAtOnce) {
  Plant plant =
      discrete(Matrix{{0.6, 0.8, 0, 0}, {-0.8, 0.6, 0, 0}, {0, 0, 0.5, 0}, {0, 0, 0, -1}}, Matrix::Ones(4, 1));
  plant.cost.Q.diagonal() = vector({0, 0, 1, 0});
  expect_refusal(plant, "cost:", {"3 modes", "Give x1, x2 and x4 a weight in cost.Q"});
  plant.cost.Q.setIdentity();
  EXPECT_EQ(refusal(plant), "accepted");
}

TEST(Refusal, NamesInputsThatOnlyAMoveWeightHolds) {
  Plant plant = discrete(Matrix{{0.5}}, Matrix{{1, 1}});
  plant.names.input = {"gas", "coal"};
  plant.cost.move = plant.cost.R;
  plant.cost.R.setZero();
  expect_refusal(plant, "cost:", {"the inputs gas and coal", "Give gas and coal a weight in cost.R"});
  plant.cost.R.setIdentity();
  EXPECT_EQ(refusal(plant), "accepted");
}

TEST(Refusal, SeesAWeightThatTheCrossWeightCancels) {
  // The cost is (u − x / 2)², and that input makes the plant an integrator.
  Plant plant = discrete(Matrix{{0.5}}, Matrix{{1}});
  plant.cost.Q(0, 0) = 0.25;
  plant.cost.cross = Matrix{{-0.5}};
  expect_refusal(plant, "cost:", {"Give x1 a weight in cost.Q", "cost.cross"});
  plant.cost.Q(0, 0) += 1;
  EXPECT_EQ(refusal(plant), "accepted");
}

TEST(Refusal, PointsAConstantStateToBd) {
  expect_refusal(room(), "model.B", {"no input moves outside, which stays constant", "model.Bd"});
  Plant plant = room();
  plant.cost.Q(1, 1) = 0;
  plant.cost.move = Matrix{{1}};
  expect_refusal(plant, "model.B", {"no input moves outside,", "model.Bd"});
  plant.limits.state = {vector({0, 5}), vector({30, 5})};
  expect_refusal(plant, "limits.state: entry 2", {"If outside is a constant", "model.Bd"});
  std::swap(plant.limits.state, plant.limits.output);
  expect_refusal(plant, "limits.output: entry 2", {"If outside is a constant", "model.Bd"});
  EXPECT_EQ(refusal(room_with_a_disturbance()), "accepted");
}

TEST(Refusal, PointsAnInputThatCannotMoveToBd) {
  Plant plant = continuous(Matrix{{-1}}, Matrix{{1, 1}}, 30);
  plant.names.input = {"heater", "sun"};
  plant.limits.input_rate = within({1, 0});
  expect_refusal(plant, "limits.input_rate: entry 2", {"sun could never move", "model.Bd", "limits.input instead"});
  EXPECT_EQ(refusal(room_with_a_disturbance()), "accepted");
  plant.limits = {.input = within({1, 0})};
  EXPECT_EQ(refusal(plant), "accepted");
}

TEST(Refusal, NamesTheStatesOfAConservedSum) {
  Plant plant = continuous(Matrix{{-1, 1, 0}, {1, -1, 0}, {1, 0, -1}}, Matrix{{1}, {-1}, {0}}, 0.1);
  plant.names.state = {"left", "right", "gauge"};
  expect_refusal(plant, "model.B", {"a combination of left and right,", "model.Bd"});
  plant.model.B = Matrix{{1, 1}, {-1, 0}, {0, 0}};
  plant.cost.R.setIdentity(2, 2);
  EXPECT_EQ(refusal(plant), "accepted");

  // With right = total − left.
  Plant reduced = continuous(Matrix{{-2, 0}, {1, -1}}, Matrix{{1}, {0}}, 0.1);
  reduced.model.Bd = Matrix{{1}, {0}};
  EXPECT_EQ(refusal(reduced), "accepted");
}

TEST(Refusal, NamesAGrowingModeOutOfReach) {
  Plant plant = discrete(Matrix{{0.5, 1, 0}, {0, 0.9, 0.8}, {0, -0.8, 0.9}}, Matrix{{1}, {0}, {0}});
  expect_refusal(plant, "model.B", {"(poles 0.9 ± 0.8i) of x2 and x3,", "not stabilisable"});
  EXPECT_THAT(refusal(mixed(plant)), HasSubstr("not stabilisable"));
  plant.model.B = Matrix{{1, 0}, {0, 1}, {0, 0}};
  plant.cost.R.setIdentity(2, 2);
  EXPECT_EQ(refusal(plant), "accepted");
}

TEST(Refusal, SeesThatOneInputCannotMoveTwinsApart) {
  Plant plant = two_carts();
  plant.model.B = Matrix{{0}, {1}, {0}, {3}};
  plant.cost.R = Matrix{{1}};
  plant.names.input = {};
  expect_refusal(plant, "model.B", {"a combination of offset_rate and speed,", "not stabilisable"});
  EXPECT_THAT(refusal(mixed(plant)), HasSubstr("not stabilisable"));
}

TEST(Refusal, NamesAHeldInputThatThePlantNeeds) {
  Plant plant = two_carts();
  plant.model.B = Matrix{{0, 0, 0}, {1, 1, 0}, {0, 0, 0}, {0, 0, 1}};
  plant.cost.R.setIdentity(3, 3);
  plant.names.input = {"steer", "trim", "accel"};
  plant.limits.input = within({1, 0, 0});
  expect_refusal(plant, "limits.input holds accel at", {"of speed,", "Give accel room"});
  plant.limits.input = within({1, 0, 1});
  EXPECT_EQ(refusal(plant), "accepted");
  plant.limits.input = within({0, 0, 0});
  expect_refusal(plant, "limits.input", {"of offset_rate and speed,"});
}

TEST(Refusal, DoesNotBlameAHeldInputThatWouldNotHelp) {
  Plant plant = room();
  plant.limits.input = within({0});
  expect_refusal(plant, "model.B", {"no input moves outside,"});
}

TEST(Refusal, SaysWhenAWeightIsTooSmallToSettleAMode) {
  Plant plant = discrete(Matrix{{0.5, 0}, {0, 1}}, Matrix::Identity(2, 2));
  plant.cost.Q(1, 1) = 1e-26;
  expect_refusal(plant, "cost:", {"a mode of x2 would take", "raise its weight in cost.Q"});
  plant.cost.Q(1, 1) = 1e-18;
  EXPECT_EQ(refusal(plant), "accepted");
}

TEST(Refusal, SaysWhenTheGainWouldBeTooLarge) {
  Plant plant = discrete(vector({1.5, 1.5001, 1.5002, 1.5003, 1.5004, 0.5}).asDiagonal(), Matrix::Ones(6, 1));
  expect_refusal(plant, "model.B can stabilise", {"5 modes", "x4 and x5,", "Add inputs"});
  plant.model.B.setIdentity(6, 5);
  plant.cost.R.setIdentity(5, 5);
  EXPECT_EQ(refusal(plant), "accepted");

  Plant fast = continuous(Matrix{{1, 0}, {0, 2}}, Matrix::Ones(2, 1), 20);
  expect_refusal(fast, "model.B can stabilise", {"x1 and x2,", "sample a fast mode more often"});
  fast.model.sample_time = 1;
  EXPECT_EQ(refusal(fast), "accepted");
}

TEST(Refusal, NamesAStateThatIsTooStiff) {
  Plant plant = continuous(Matrix{{-1e25, 0}, {1, -1}}, Matrix{{1e25}, {0}}, 1);
  plant.names.state = {"valve", "level"};
  expect_refusal(plant, "model.A is too stiff", {": valve can change", "Slow such a state down"});
  plant.model.A(0, 0) = -1e15;
  plant.model.B(0, 0) = 1e15;
  EXPECT_EQ(refusal(plant), "accepted");
}

TEST(Refusal, NamesTheEntriesOfAFaultyWeight) {
  Plant plant = two_carts();
  plant.cost.Q(0, 2) = plant.cost.Q(2, 0) = 1.00001;
  expect_refusal(plant, "cost.Q is not positive semidefinite", {"in offset and station"});
  plant.cost.Q(0, 2) = plant.cost.Q(2, 0) = 0.5;
  plant.cost.Q(2, 0) += 1e-5;
  expect_refusal(plant, "cost.Q is not symmetric", {});

  plant = two_carts();
  plant.cost.cross = Matrix{{0, 0}, {0, 0}, {0, 0}, {0, 2}};
  expect_refusal(plant, "cost.cross is too large", {"in speed and accel"});

  plant = two_carts();
  plant.cost.R(1, 1) = 0;
  expect_refusal(plant, "cost.R is not positive definite", {"give accel a weight"});
  plant.cost.move = Matrix{{0, 0}, {0, 1}};
  EXPECT_EQ(refusal(plant), "accepted");
}

}  // namespace
}  // namespace clqr::core::test
