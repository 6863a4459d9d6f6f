// Plans of hundreds to thousands of steps, which are beyond the tableau and the plain reference solver.

#include <cmath>

#include "clqr/core/controller.h"
#include "tests/core/properties/checks.h"

namespace clqr::core::test {
namespace {

constexpr int kInputs = 2;
constexpr int kLags = kInputs * kInputs;

// A slow lag from each input to each output, behind some dead time. The plant rests at zero, and its setpoint is
// often beyond what the inputs can give or the outputs' limits allow.
Scenario slow_scenario(unsigned seed, int dead_time = 1) {
  Random random(seed);
  const auto each = [&](double from, double to) {
    return Vector{{random.uniform(from, to), random.uniform(from, to)}};
  };
  const int n = kLags + dead_time * kInputs;
  Model model{TimeBase::kDiscrete, {}, Matrix::Zero(n, n), Matrix::Zero(n, kInputs), Matrix::Zero(kInputs, n)};
  model.B.bottomRows(kInputs).setIdentity();
  for (int past = kLags; past + kInputs < n; ++past) model.A(past, past + kInputs) = 1;
  for (int lag = 0; lag < kLags; ++lag) {
    const auto [output, input] = std::div(lag, kInputs);
    model.A(lag, lag) = std::exp(-1 / random.uniform(300, 900));
    model.A(lag, kLags + input) = (1 - model.A(lag, lag)) * (input == output ? 1.5 : random.uniform(-0.6, 0.6));
    model.C(output, lag) = 1;
  }
  Plant plant{.model = model, .cost = {.R = each(0.01, 0.3).asDiagonal(), .output = each(3, 30).asDiagonal()}};
  plant.limits.input = {-each(0.5, 1.5), each(0.5, 1.5)};
  plant.limits.output = {-each(0.5, 1.5), each(0.5, 1.5), seed % 2 == 0 ? Vector() : each(1e3, 1e4)};
  if (const Vector rate = each(0.03, 0.2); seed % 3 == 0) plant.limits.input_rate = {-rate, rate};
  return {.plant = plant,
          .state = Vector::Zero(n),
          .previous_input = Vector::Zero(kInputs),
          .setpoint = {random.uniform(-1.6, 1.6), random.uniform(-1.6, 1.6)}};
}

const Reply& step(Controller& controller, const Scenario& scenario) {
  Sample sample = scenario.sample();
  sample.time_limit = 200;
  sample.with_law = true;
  return controller.step(sample);
}

void apply(Scenario& scenario, const Reply& reply) {
  const Model& model = scenario.plant.model;
  scenario.previous_input = Eigen::Map<const Vector>(reply.input.data(), kInputs);
  scenario.state = model.A * scenario.state + model.B * scenario.previous_input;
}

// Bellman's principle: the rest of an optimal plan is optimal. From its last steps, the tableau finds it.
TEST(SlowPlant, PlanIsFoundAgainFromItsOwnLaterStates) {
  int long_plans = 0;
  for (const unsigned seed : seeds(12)) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Scenario scenario = slow_scenario(seed);
    const auto design = Design::create(scenario.plant);
    Controller controller(design);
    const Answer whole(step(controller, scenario));
    ASSERT_EQ(whole.status, Status::kOptimal) << whole.message;
    ASSERT_TRUE(is_safe(scenario, whole));
    if (whole.horizon < 300) continue;
    ++long_plans;
    for (const int later : {whole.horizon / 3, whole.horizon - 20}) {
      scenario.state = whole.states.col(later);
      scenario.previous_input = whole.inputs.col(later - 1);
      Controller fresh(design);
      const Answer rest(step(fresh, scenario));
      ASSERT_EQ(rest.status, Status::kOptimal) << later << ": " << rest.message;
      const Index steps = std::min(rest.inputs.cols(), whole.inputs.cols() - later);
      EXPECT_LT((rest.inputs.leftCols(steps) - whole.inputs.middleCols(later, steps)).cwiseAbs().maxCoeff(), 1e-4);
    }
  }
  EXPECT_GE(long_plans, std::ssize(seeds(12)) / 3);
}

TEST(SlowPlant, WarmEqualsColdUnderNoise) {
  for (const unsigned seed : seeds(6)) {
    Scenario scenario = slow_scenario(seed);
    Random random(seed);
    const auto design = Design::create(scenario.plant);
    Controller controller(design);
    for (int sample = 0; sample < 3; ++sample) {
      Controller fresh(design);
      const Reply& warm = step(controller, scenario);
      ASSERT_EQ(warm.status, Status::kOptimal) << seed << ", " << sample;
      EXPECT_NEAR(warm.cost, step(fresh, scenario).cost, 1e-7 * warm.cost) << seed << ", " << sample;
      apply(scenario, warm);
      scenario.state += 1e-3 * random.normal(scenario.state.size());
    }
  }
}

// Lags and dead times make a model that is mostly zeros, which has products of its own. A fault in those would still
// end in the optimum, but by way of the slower methods.
TEST(SlowPlant, DeadTimeIsSolvedAsItIsInOtherCoordinates) {
  for (unsigned seed = 1; seed < 12; seed += 2) {
    Scenario sparse = slow_scenario(seed, /*dead_time=*/8 + static_cast<int>(seed));
    Scenario dense = sparse;
    const Vector normal = Random(seed).normal(sparse.state.size()).normalized();
    const Matrix mirror = Matrix::Identity(normal.size(), normal.size()) - 2 * normal * normal.transpose();
    Model& model = dense.plant.model;
    model.A = mirror * model.A * mirror;
    model.B = mirror * model.B;
    model.C = model.C * mirror;

    Controller one(Design::create(sparse.plant));
    Controller other(Design::create(dense.plant));
    const Reply& expected = step(other, dense);
    const Reply& found = step(one, sparse);
    ASSERT_EQ(expected.status, Status::kOptimal) << seed;
    ASSERT_EQ(found.status, Status::kOptimal) << seed;
    EXPECT_GT(found.horizon, 100) << seed;
    EXPECT_NEAR(found.cost, expected.cost, 1e-7 * expected.cost) << seed;
    EXPECT_NEAR(found.iterations, expected.iterations, 2) << seed;
  }
}

// A wild sample that runs out of time leaves such multipliers. Their rounding must not stay in the next plan.
TEST(SlowPlant, HugeMultipliersToStartFromLeaveNoTrace) {
  for (unsigned seed = 0; seed < 4; ++seed) {
    const Scenario scenario = slow_scenario(seed);
    Controller controller(Design::create(scenario.plant));
    const Answer expected(step(controller, scenario));
    Memory memory = controller.save();
    for (Memory::Multiplier& multiplier : memory.multipliers) {
      ++multiplier.step;
      multiplier.value *= 1e12;
    }
    controller.restore(memory);
    const Answer found(step(controller, scenario));
    ASSERT_EQ(found.status, Status::kOptimal) << seed;
    EXPECT_NEAR(found.cost, expected.cost, 1e-8 * expected.cost) << seed;
  }
}

// Iterations stand in for time, so that the test repeats. Both cut a solve short in the same places.
TEST(SlowPlant, SolveThatIsCutShortGoesOnAtTheNextSample) {
  constexpr int kIterations = 6;
  int resumed = 0;
  for (const unsigned seed : seeds(12)) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Scenario scenario = slow_scenario(seed);
    Controller controller(Design::create(scenario.plant), {.max_iterations = kIterations});
    int cut_short = 0;
    for (const Reply* reply = nullptr; (reply = &step(controller, scenario))->status != Status::kOptimal;) {
      ASSERT_EQ(reply->status, Status::kIterationLimit);
      ASSERT_TRUE(is_safe(scenario, Answer(*reply)));
      ASSERT_LT(++cut_short, 60);
      apply(scenario, *reply);
    }
    resumed += cut_short > 1 ? 1 : 0;
  }
  EXPECT_GE(resumed, std::ssize(seeds(12)) / 3);
}

// Otherwise each sample would need more time than the last.
TEST(SlowPlant, SamplesThatAreCutShortNeedNoMoreAndMoreSteps) {
  for (const unsigned seed : seeds(6)) {
    const Scenario scenario = slow_scenario(seed);
    const auto design = Design::create(scenario.plant);
    Controller ample(design);
    const int horizon = step(ample, scenario).horizon;
    Controller hurried(design, {.max_iterations = 1});
    for (int sample = 0; sample < 30; ++sample) step(hurried, scenario);
    for (const Memory::Multiplier& multiplier : hurried.save().multipliers)
      ASSERT_LT(multiplier.step, 4 * horizon + 1000) << seed;
  }
}

// A short plan that ignores the limits after it would, and so be preferred to a nearly finished one.
TEST(SlowPlant, PlanThatIsCutShortClaimsNoLessThanTheOptimum) {
  int compared = 0;
  for (unsigned seed = 0; seed < 24; ++seed) {
    const Scenario scenario = slow_scenario(seed);
    const auto design = Design::create(scenario.plant);
    Controller ample(design);
    const Reply& optimum = step(ample, scenario);
    if (optimum.horizon < 300 || optimum.iterations < 8) continue;
    Controller hurried(design, {.max_iterations = optimum.iterations - 1});
    EXPECT_GT(step(hurried, scenario).cost, 0.99 * optimum.cost) << seed;
    ++compared;
  }
  EXPECT_GE(compared, 6);
}

// The dead time leaves the next output to the state alone.
TEST(SlowPlant, IsProvedInfeasibleWhenNoisePutsItPastAHardLimitAndThenGoesOn) {
  Scenario scenario = slow_scenario(2);
  scenario.setpoint = {scenario.plant.limits.output.max(0), -1.5};
  Controller controller(Design::create(scenario.plant));
  const Reply& first = step(controller, scenario);
  ASSERT_GT(first.horizon, 300);
  apply(scenario, first);

  Scenario pushed = scenario;
  pushed.state(0) += scenario.plant.limits.output.max(0) + 0.01;
  const Reply& reply = step(controller, pushed);
  EXPECT_EQ(reply.status, Status::kInfeasible);
  EXPECT_EQ(reply.input[0], scenario.plant.limits.input.min(0));
  EXPECT_EQ(step(controller, scenario).status, Status::kOptimal);
}

}  // namespace
}  // namespace clqr::core::test
