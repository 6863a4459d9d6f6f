#include <functional>
#include <map>

#include "clqr/core/controller.h"
#include "tests/core/properties/checks.h"

namespace clqr::core::test {
namespace {

class Property : public testing::TestWithParam<Features> {
 protected:
  static void for_each_scenario(unsigned count, const std::function<void(Scenario&, Random&)>& check) {
    for (const unsigned seed : seeds(count)) {
      SCOPED_TRACE("seed " + std::to_string(seed));
      Random random(seed);
      Scenario scenario = random_scenario(GetParam(), random);
      EXPECT_NO_THROW(check(scenario, random));
    }
  }
};

// Applies the plan's first input, and pushes the state by noise of the given size.
void advance(Scenario& scenario, const Answer& answer, double noise, Random& random) {
  scenario.previous_input = answer.inputs.col(0);
  scenario.state = scenario.next_state(scenario.state, scenario.previous_input);
  scenario.state += noise * random.normal(scenario.state.size());
}

TEST_P(Property, PlanAndCostEqualThoseOfALongQuadraticProgram) {
  int constrained = 0;
  int infeasible = 0;
  for_each_scenario(60, [&](Scenario& scenario, Random&) {
    const Solution reference = solve_reference(Regulation(scenario));
    EXPECT_TRUE(agrees(scenario, solve_cold(scenario), reference));
    constrained += reference.kind == Solution::Kind::kOptimal && !reference.multipliers.isZero();
    infeasible += reference.kind == Solution::Kind::kInfeasible;
  });
  EXPECT_GE(constrained, std::ssize(seeds(60)) / 5);
  EXPECT_GE(infeasible, std::ssize(seeds(60)) / 60);
}

TEST_P(Property, WarmEqualsCold) {
  for_each_scenario(30, [](Scenario& scenario, Random& random) {
    Controller controller(Design::create(scenario.plant));
    for (int step = 0; step < 12; ++step) {
      const Answer warm(controller.step(scenario.sample()));
      ASSERT_TRUE(warm.status == Status::kOptimal || warm.status == Status::kInfeasible)
          << step << ": " << warm.message;
      ASSERT_TRUE(is_safe(scenario, warm)) << "step " << step;
      ASSERT_TRUE(same(solve_cold(scenario), warm)) << "step " << step;
      advance(scenario, warm, step % 4 == 3 ? 1 : 0.02, random);
    }
  });
}

TEST_P(Property, RepeatingALimitChangesNothing) {
  for_each_scenario(40, [](Scenario& scenario, Random&) {
    const Answer once = solve_cold(scenario);
    Limits& limits = scenario.plant.limits;
    const Index n = scenario.state.size();
    const Index m = scenario.previous_input.size();
    limits.linear.push_back({.name = "inputs again", .input = Matrix::Identity(m, m), .bounds = limits.input});
    if (!GetParam().soft) {  // A soft limit, repeated, weighs twice as much.
      limits.linear.push_back({.name = "states again",
                               .state = -3 * Matrix::Identity(n, n),
                               .bounds = {.min = -3 * limits.state.max, .max = -3 * limits.state.min}});
    }
    const Answer twice = solve_cold(scenario);
    EXPECT_TRUE(is_safe(scenario, twice));
    EXPECT_TRUE(same(once, twice));
  });
}

TEST_P(Property, UnitsChangeNothing) {
  for_each_scenario(40, [](Scenario& scenario, Random& random) {
    const Units units = random_units(scenario.plant, 6, random);
    const Scenario converted = in_units(scenario, units);
    const Answer plain = solve_cold(scenario);
    const Answer scaled(Controller(Design::create(converted.plant)).step(converted.sample()), units);
    EXPECT_TRUE(is_safe(scenario, scaled));
    EXPECT_TRUE(same(plain, scaled));
    if (plain.status == Status::kInfeasible && scaled.status == Status::kInfeasible) {
      EXPECT_LT((plain.inputs.col(0) - scaled.inputs.col(0)).norm(), 1e-3) << "the fallback depends on the units";
    }
  });
}

TEST_P(Property, FollowingThePlanLowersTheCostByTheStageCost) {
  for_each_scenario(30, [](Scenario& scenario, Random& random) {
    const Regulation problem(scenario);
    Controller controller(Design::create(scenario.plant));
    Answer answer(controller.step(scenario.sample()));
    if (answer.status != Status::kOptimal) return;
    const double first_cost = answer.cost;
    for (int step = 0; step < 25; ++step) {
      Vector s(problem.start.size());
      s << scenario.state - scenario.target_state, scenario.previous_input - scenario.target_input;
      const double expected = answer.cost - problem.stage_cost(s, answer.inputs.col(0) - scenario.target_input);
      advance(scenario, answer, 0, random);
      answer = Answer(controller.step(scenario.sample()));
      ASSERT_EQ(to_string(answer.status), "OPTIMAL") << "step " << step << ": " << answer.message;
      ASSERT_NEAR(answer.cost, expected, 1e-6 * first_cost) << "step " << step;
    }
  });
}

TEST_P(Property, EveryEndingIsSafeAndLeavesTheNextSampleUnharmed) {
  std::map<Status, int> endings;
  for_each_scenario(20, [&](Scenario& scenario, Random&) {
    const auto design = Design::create(scenario.plant);
    const Answer expected = solve_cold(scenario);
    const auto try_sample = [&](Controller& controller, const Scenario& hard, double time_limit) {
      Sample sample = hard.sample();
      sample.time_limit = time_limit;
      Answer answer(controller.step(sample));
      ++endings[answer.status];
      EXPECT_TRUE(is_safe(hard, answer));
      EXPECT_EQ(answer.message.empty(), answer.status == Status::kOptimal);
      return answer;
    };

    for (const Budget budget : {Budget{.max_horizon = 2}, Budget{.max_iterations = 1}, Budget{.max_bytes = 20'000}}) {
      Controller controller(design, budget);
      const Answer answer = try_sample(controller, scenario, 60);
      if (answer.status == Status::kOptimal || answer.status == Status::kInfeasible) {
        EXPECT_TRUE(same(expected, answer));
      }
    }

    Controller controller(design, {.max_horizon = 2000});
    try_sample(controller, scenario, 1e-9);
    EXPECT_TRUE(same(expected, Answer(controller.step(scenario.sample())))) << "after a time limit";
    for (const double distance : {10.0, 1e4, 1e12, 1e200}) {
      SCOPED_TRACE(testing::Message() << "at a distance of " << distance);
      Scenario far = scenario;
      far.state = scenario.target_state + distance * (scenario.state - scenario.target_state);
      try_sample(controller, far, 0.02);
      EXPECT_TRUE(same(expected, Answer(controller.step(scenario.sample()))));
    }
  });
  if (seeds(20).size() < 20) return;
  for (const Status status :
       {Status::kInfeasible, Status::kTimeLimit, Status::kIterationLimit, Status::kHorizonLimit}) {
    EXPECT_GT(endings[status], 0) << to_string(status);
  }
}

INSTANTIATE_TEST_SUITE_P(RandomPlants, Property,
                         testing::Values(Features{.name = "Plain"}, Features{.name = "Coupled", .coupled = true},
                                         Features{.name = "Rates", .rates = true},
                                         Features{.name = "Moves", .moves = true},
                                         Features{.name = "Soft", .soft = true},
                                         Features{.name = "Tracking", .tracking = true},
                                         Features{.name = "DeadTime", .dead_time = true},
                                         Features{"Everything", true, true, true, true, true, true}),
                         [](const auto& info) { return info.param.name; });

class DistantSetpoint : public Property {};

TEST_P(DistantSetpoint, GivesASteadyStateInsideTheMarginWhateverTheUnits) {
  int out_of_reach = 0;
  for_each_scenario(40, [&](Scenario& scenario, Random& random) {
    scenario.plant.target.margin = 1e-3;
    for (std::optional<double>& output : scenario.setpoint) *output += 20 * random.normal(1)(0);
    for (std::optional<double>& output : scenario.setpoint) {
      if (random.chance(0.15) && scenario.plant.cost.output.size() == 0) output.reset();  // The cost stays as it is.
    }
    const Answer answer = solve_cold(scenario);
    out_of_reach += !answer.reached;
    scenario.target_state = answer.target_state;
    scenario.target_input = answer.target_input;
    const Regulation problem(scenario);
    EXPECT_LT((scenario.next_state(answer.target_state, answer.target_input) - answer.target_state).norm(), 1e-8);
    ASSERT_GT(problem.hi.cwiseMin(-problem.lo).minCoeff(), 0);
    EXPECT_TRUE(agrees(scenario, answer, solve_reference(problem)));

    const Units units = random_units(scenario.plant, 6, random);
    const Scenario converted = in_units(scenario, units);
    EXPECT_TRUE(same(answer, Answer(Controller(Design::create(converted.plant)).step(converted.sample()), units)));
  });
  EXPECT_GE(out_of_reach, std::ssize(seeds(40)) / 2);
}

INSTANTIATE_TEST_SUITE_P(RandomPlants, DistantSetpoint,
                         testing::Values(Features{.name = "Plain", .tracking = true},
                                         Features{"Everything", true, true, true, false, true, true}),
                         [](const auto& info) { return info.param.name; });

class PreviousInputOutsideItsLimits : public Property {};

TEST_P(PreviousInputOutsideItsLimits, ReturnsAsFastAsTheRateLimitAllows) {
  for_each_scenario(40, [](Scenario& scenario, Random& random) {
    const Limits& limits = scenario.plant.limits;
    const double rate = limits.input_rate.min[0];
    if (std::isinf(limits.input.max[0] - rate)) return;
    scenario.previous_input[0] = limits.input.max[0] - random.uniform(1.1, 5) * rate;
    const Answer answer = solve_cold(scenario);
    ASSERT_EQ(to_string(answer.status), "INFEASIBLE");
    EXPECT_NEAR(answer.inputs(0, 0), scenario.previous_input[0] + rate, 1e-9);
    scenario.plant.limits.input.max[0] = scenario.previous_input[0];
    EXPECT_TRUE(is_safe(scenario, answer));
  });
}

INSTANTIATE_TEST_SUITE_P(RandomPlants, PreviousInputOutsideItsLimits,
                         testing::Values(Features{.name = "Plain", .rates = true},
                                         Features{"Everything", false, true, true, true, true, true}),
                         [](const auto& info) { return info.param.name; });

}  // namespace
}  // namespace clqr::core::test
