// Closed loops with offset_free, on example plants that differ from their models.

#include <gtest/gtest.h>

#include <ostream>

#include "clqr/core/controller.h"
#include "tests/cases/cases.h"

namespace clqr::core {
namespace {

struct Example {
  std::string name;
  std::string file;
  std::vector<double> reachable;  // A setpoint, as a change from the operating point's outputs.
  std::vector<double> load;       // An unmeasured disturbance on the inputs.
  int samples;                    // Enough to settle.

  friend std::ostream& operator<<(std::ostream& out, const Example& example) { return out << example.name; }
};

Vector as_vector(std::span<const double> values) { return Eigen::Map<const Vector>(values.data(), std::ssize(values)); }

// The true plant has its input gains off by a factor, and a constant load that the controller is not told of.
class Loop {
 public:
  Loop(Plant plant, double gain, const std::vector<double>& load) : gain_(gain), load_(as_vector(load)) {
    plant.offset_free = 0.3;
    controller_.emplace(Design::create(plant));
    point_ = plant.operating_point;
    if (point_.state.size() == 0) point_ = {Vector::Zero(model().B.rows()), Vector::Zero(model().B.cols())};
    state = point_.state;
    input = point_.input;
  }

  const Model& model() const { return controller_->design()->model(); }
  Vector output() const { return model().C * (state - point_.state); }

  // Runs with a setpoint, given as a change from the operating point's outputs, and returns the last reply.
  const Reply& run(const Vector& change, int samples) {
    const Vector wanted = model().C * point_.state + change;
    const Setpoint setpoint(wanted.begin(), wanted.end());
    for (int left = samples;;) {
      const Reply& reply = controller_->step({.state = cases::span(state),
                                              .previous_input = cases::span(input),
                                              .setpoint = setpoint,
                                              .time_limit = 60,
                                              .with_law = true});
      if (reply.status == Status::kInfeasible) ++infeasible;
      const bool decided = reply.status == Status::kOptimal || reply.status == Status::kInfeasible;
      EXPECT_TRUE(decided) << reply.message;
      input = as_vector(reply.input);
      state = point_.state + model().A * (state - point_.state) + model().B * (gain_ * (input - point_.input) + load_);
      if (--left == 0 || !decided) return reply;
    }
  }

  double distance_from(const Target& target) const {
    return std::max((state - target.state).lpNorm<Eigen::Infinity>(), (input - target.input).lpNorm<Eigen::Infinity>());
  }

  Vector state, input;
  int infeasible = 0;

 private:
  std::optional<Controller> controller_;
  OperatingPoint point_;
  double gain_;
  Vector load_;
};

class Mismatch : public testing::TestWithParam<std::tuple<Example, double>> {
 protected:
  Loop make_loop() const { return {plant, std::get<1>(GetParam()), example.load}; }

  // The target lies that share of the span inside the limit that it names.
  static void expect_at_limit(const Target& target, LimitKind kind, const Bounds& bounds, const Vector& value,
                              double share) {
    EXPECT_FALSE(target.reached);
    const auto found = std::ranges::find(target.limited_by, kind, &LimitSide::kind);
    ASSERT_NE(found, target.limited_by.end());
    const double min = bounds.min[found->index];
    const double max = bounds.max[found->index];
    EXPECT_NEAR(found->side == Side::kMax ? max - value[found->index] : value[found->index] - min, share * (max - min),
                1e-5);
  }

  const Example& example = std::get<0>(GetParam());
  const Vector reachable = as_vector(example.reachable);
  Plant plant = cases::read_plant("examples/" + example.file + ".yaml");
};

TEST_P(Mismatch, LeavesNoOffset) {
  Loop loop = make_loop();
  const Reply& reply = loop.run(reachable, example.samples);
  EXPECT_EQ(loop.infeasible, 0);
  EXPECT_TRUE(reply.target.reached);
  EXPECT_LT(loop.distance_from(reply.target), 1e-5);
  EXPECT_LT((loop.output() - reachable).lpNorm<Eigen::Infinity>(), 1e-5);
}

TEST_P(Mismatch, SettlesAtAnOutputLimitThatTheSetpointIsBeyond) {
  const Vector at_rest = make_loop().model().C * make_loop().state;
  plant.limits.output = {.min = at_rest - reachable.cwiseAbs(), .max = at_rest + reachable.cwiseAbs()};
  Loop loop = make_loop();
  const Reply& reply = loop.run(1.5 * reachable, example.samples);
  EXPECT_EQ(to_string(reply.status), "OPTIMAL");
  EXPECT_LT(loop.distance_from(reply.target), 1e-5);
  expect_at_limit(reply.target, LimitKind::kOutput, plant.limits.output, at_rest + loop.output(), 0.5e-3);
}

// These plants have no integrator, so their inputs limit their steady states.
class StableMismatch : public Mismatch {};

TEST_P(StableMismatch, SettlesAtAnInputLimitAndLeavesItPromptly) {
  plant.limits.state = plant.limits.output = {};
  Loop loop = make_loop();
  const Reply& reply = loop.run(100 * reachable, example.samples);
  EXPECT_LT(loop.distance_from(reply.target), 1e-5);
  expect_at_limit(reply.target, LimitKind::kInput, plant.limits.input, loop.input, 0);
  ASSERT_FALSE(reply.target.limited_by.empty());
  const int saturated = reply.target.limited_by[0].index;
  const double at_limit = loop.input[saturated];
  EXPECT_EQ(reply.horizon, 0);

  loop.run(reachable, 3);
  const Bounds& bounds = plant.limits.input;
  EXPECT_GT(std::abs(loop.input[saturated] - at_limit), 0.05 * (bounds.max - bounds.min)[saturated]) << "wound up";
  const Reply& back = loop.run(reachable, example.samples);
  EXPECT_TRUE(back.target.reached);
  EXPECT_LT(loop.distance_from(back.target), 1e-5);
  EXPECT_EQ(loop.infeasible, 0);
}

const Example kTank{"Tank", "quadruple-tank", {0.8, 0.5}, {0.2, -0.1}, 600};
const Example kColumn{"Column", "wood-berry", {0.6, 0.3}, {0.02, -0.01}, 800};
const Example kBuilding{"Building", "building", {0.6}, {0.03}, 5000};
const Example kBoiler{"Boiler", "boiler-turbine", {2, 3, 1}, {0.002, -0.002, 0.003}, 1500};
const Example kQuadcopter{"Quadcopter", "quadcopter-waypoints", {0.3, 0.5, -0.5, 0.8}, {0.1, 0.05, -0.05, 0.1}, 500};

std::string name(const testing::TestParamInfo<Mismatch::ParamType>& info) {
  return std::get<0>(info.param).name + (std::get<1>(info.param) < 1 ? "Weaker" : "Stronger");
}

INSTANTIATE_TEST_SUITE_P(Examples, Mismatch,
                         testing::Combine(testing::Values(kTank, kColumn, kBuilding, kBoiler, kQuadcopter),
                                          testing::Values(0.85, 1.15)),
                         name);
INSTANTIATE_TEST_SUITE_P(Examples, StableMismatch,
                         testing::Combine(testing::Values(kTank, kColumn, kBuilding), testing::Values(0.85, 1.15)),
                         name);

}  // namespace
}  // namespace clqr::core
