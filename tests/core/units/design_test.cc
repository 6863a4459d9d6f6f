#include <gmock/gmock.h>

#include <cmath>
#include <functional>

#include "tests/core/units/plants.h"
#include "tests/core/units/refusal.h"

namespace clqr::core::test {
namespace {

using ::testing::HasSubstr;
using ::testing::StartsWith;

TEST(Design, SolvesAScalarRiccatiEquation) {
  const auto design = Design::create(scalar(1, 1));
  const double golden = (1 + std::sqrt(5.0)) / 2;
  EXPECT_NEAR(design->P()(0, 0), golden, 1e-14);
  EXPECT_NEAR(design->K()(0, 0), -1 / golden, 1e-14);
  EXPECT_NEAR(design->poles()[0].real(), 1 - 1 / golden, 1e-14);
}

TEST(Design, MirrorsAnUnstableModeThatHasNoWeight) {
  Plant plant = scalar(2, 1);
  plant.cost.Q.setZero();
  const auto design = Design::create(plant);
  EXPECT_NEAR(design->P()(0, 0), 3, 1e-12);
  EXPECT_NEAR(design->poles()[0].real(), 0.5, 1e-12);
}

TEST(Design, LeavesAStableModeThatHasNoWeightAlone) {
  Plant plant = discrete(Matrix{{0.9995, 0}, {0, 1}}, Matrix{{1}, {1}});
  plant.cost.Q(0, 0) = 0;
  EXPECT_NEAR(Design::create(plant)->poles()[0].real(), 0.9995, 1e-10);
}

TEST(Design, HoldsAContinuousModelWhateverItsUnits) {
  Plant plant = double_integrator();
  plant.model = {TimeBase::kContinuous, 0.5, Matrix{{0, 1e9}, {0, -2}}, Matrix{{0}, {1e-6}}, {}, Matrix{{0}, {3}}};
  plant.cost.Q = Matrix{{1e-6, 0}, {0, 1e12}};
  const auto design = Design::create(plant);
  const Model& model = design->model();
  const double rise = (1 - std::exp(-1.0)) / 2;
  EXPECT_NEAR(model.A(1, 1), std::exp(-1.0), 1e-14);
  EXPECT_NEAR(model.A(0, 1) / 1e9, rise, 1e-14);
  EXPECT_NEAR(model.B(0, 0) / 1e3, (0.5 - rise) / 2, 1e-14);
  EXPECT_NEAR(model.Bd(1, 0), 3 * rise, 1e-14);
}

TEST(Design, SharesItsFactorisationWithOneThatDiffersInLimitsAndSetpoint) {
  Plant plant = toy();
  const auto first = Design::create(plant);
  plant.limits.input = within({0.5});
  plant.setpoint = {0.1, std::nullopt};
  EXPECT_EQ(&Design::create(plant)->P(), &first->P());
  plant.cost.R(0, 0) = 3;
  EXPECT_NE(&Design::create(plant)->P(), &first->P());
}

TEST(Design, StopsAtItsDeadline) { EXPECT_THROW(Design::create(toy(), Clock::time_point::min()), DeadlineError); }

TEST(Design, RefusesAnUnweightedIntegratorInAnyCoordinates) {
  for (const double angle : {0.0, 0.3, 1.0, 2.0}) {
    const Matrix T{{std::cos(angle), -std::sin(angle)}, {std::sin(angle), std::cos(angle)}};
    Plant plant = discrete(T * Matrix{{1, 2}, {0, 0.95}} * T.transpose(), T * Matrix{{0}, {1}});
    plant.cost.Q = T.col(1) * T.col(1).transpose();
    EXPECT_THAT(refusal(plant), HasSubstr("unit circle")) << angle;
  }
}

TEST(Design, RefusesAnUnreachableUnstableModeInAnyCoordinates) {
  for (const double angle : {0.0, 0.3, 1.0, 2.0}) {
    const Matrix T{{std::cos(angle), -std::sin(angle)}, {std::sin(angle), std::cos(angle)}};
    const Plant plant = discrete(T * Matrix{{1.1, 0}, {0, 0.95}} * T.transpose(), T * Matrix{{0}, {1}});
    EXPECT_THAT(refusal(plant), HasSubstr("stabilisable")) << angle;
  }
}

TEST(Design, SeesWhetherTheInputsHaveRoomWhateverTheirWeights) {
  Plant plant = discrete(Matrix{{0.5}}, Matrix{{1, 1}});
  plant.cost.R(0, 0) = 1e60;
  plant.limits.input = {vector({1, 0}), vector({2, 1})};
  plant.limits.linear = {{"", {}, Matrix{{1, 1}}, {.min = vector({3.01})}}};
  EXPECT_THAT(refusal(plant), StartsWith("limits.linear: no input"));
  plant.limits.linear[0].bounds.min(0) = 2.9;
  Controller controller = controller_of(plant);
  const std::span<const double> input = controller.step({.state = Numbers{0}, .time_limit = 0.05}).input;
  EXPECT_GE(input[0] + input[1], 2.9 - 1e-12);
}

TEST(Design, NamesTheFaultyField) {
  const std::pair<std::string, std::function<void(Plant&)>> faults[] = {
      {"model.C has 1 column, but model.A has 2 states", [](Plant& p) { p.model.C = Matrix{{1}}; }},
      {"model.Bd has 1 row", [](Plant& p) { p.model.Bd = Matrix{{1}}; }},
      {"model.sample_time is -1", [](Plant& p) { p.model.sample_time = -1; }},
      {"names.state holds \"a\" twice", [](Plant& p) { p.names.state = {"a", "a"}; }},
      {"operating_point.input has 2 values", [](Plant& p) { p.operating_point.input = vector({1, 2}); }},
      {"cost.move is not positive semidefinite", [](Plant& p) { p.cost.move = Matrix{{-1}}; }},
      {"cost.cross is too large", [](Plant& p) { p.cost.cross = Matrix{{9}, {0}}; }},
      {"limits.input.soft is not allowed", [](Plant& p) { p.limits.input.soft = vector({1}); }},
      {"limits.state.soft: entry 2 is 0", [](Plant& p) { p.limits.state.soft = vector({1, 0}); }},
      {"limits.input: entry 1 has min 2 and max 1", [](Plant& p) { p.limits.input.min = vector({2}); }},
      {"limits.input_rate: entry 1", [](Plant& p) { p.limits.input_rate.min = vector({0}); }},
      {"limits.linear[0] needs", [](Plant& p) { p.limits.linear.emplace_back(); }},
      {"limits.linear: no input", [](Plant& p) { p.limits.linear = {{"", {}, Matrix{{1}}, {.min = vector({1})}}}; }},
      {"setpoint has 1 value", [](Plant& p) { p.setpoint = {1}; }},
      {"target.rank", [](Plant& p) { p.target.rank = {0, 1}; }},
      {"target.margin", [](Plant& p) { p.target.margin = 0.5; }},
      {"offset_free is 1.5", [](Plant& p) { p.offset_free = 1.5; }},
      {"solver.time_limit is 0", [](Plant& p) { p.solver.time_limit = 0; }},
  };
  for (const auto& [message, spoil] : faults) {
    Plant plant = toy();
    spoil(plant);
    EXPECT_THAT(refusal(plant), StartsWith(message));
  }
}

TEST(NoLimits, AStateThatOverflowsGetsAFiniteInput) {
  Controller controller = controller_of(discrete(Matrix{{1.1, 2}, {0, 0.95}}, Matrix{{0}, {0.0787}}));
  for (const double size : {1e200, 1e308}) {
    const Reply& reply = step(controller, {size, size});
    EXPECT_EQ(reply.status, Status::kNumericalError);
    EXPECT_TRUE(std::isfinite(reply.input[0]));
  }
  EXPECT_EQ(step(controller, {1, 1}).status, Status::kOptimal);
}

}  // namespace
}  // namespace clqr::core::test
