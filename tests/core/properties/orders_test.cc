// A sample's limits and inputs in manual, against plants that have those limits themselves.

#include <gtest/gtest.h>

#include <array>

#include "clqr/core/controller.h"
#include "tests/core/properties/checks.h"

namespace clqr::core::test {
namespace {

std::span<const double> span(const Vector& values) { return {values.data(), static_cast<std::size_t>(values.size())}; }

// Each side comes nearer to the value at the target, or stays.
Bounds tighter(Bounds bounds, const Vector& at_target, Random& random) {
  for (Vector* side : {&bounds.min, &bounds.max}) {
    for (Index i = 0; i < side->size(); ++i) {
      if (random.chance(0.6)) (*side)(i) = at_target(i) + ((*side)(i)-at_target(i)) * random.uniform(0.5, 1);
    }
  }
  return bounds;
}

TEST(SampleLimits, GiveThePlanOfAPlantThatHasThemAndThenLeaveNoTrace) {
  for (const unsigned seed : seeds(60)) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Scenario scenario =
        random_scenario({.coupled = seed % 3 == 0, .rates = true, .soft = seed % 2 == 0, .tracking = true}, random);
    Controller controller(Design::create(scenario.plant));
    for (int round = 0; round < 2; ++round) {
      Scenario narrow = scenario;
      Limits& limits = narrow.plant.limits;
      limits.state = tighter(limits.state, scenario.target_state, random);
      limits.input = tighter(limits.input, scenario.target_input, random);
      limits.input.min = limits.input.min.cwiseMin(scenario.previous_input);
      limits.input.max = limits.input.max.cwiseMax(scenario.previous_input);
      limits.input_rate = tighter(limits.input_rate, 0 * scenario.target_input, random);
      limits.output = tighter(limits.output, scenario.plant.model.C * scenario.target_state, random);
      const auto view = [](const Bounds& bounds) { return SampleBounds{span(bounds.min), span(bounds.max)}; };
      Sample sample = scenario.sample();
      sample.limits = {view(limits.state), view(limits.input), view(limits.input_rate), view(limits.output)};
      const Answer answer(controller.step(sample));
      EXPECT_TRUE(is_safe(narrow, answer));
      EXPECT_TRUE(same(solve_cold(narrow), answer));
    }
    EXPECT_TRUE(same(solve_cold(scenario), Answer(controller.step(scenario.sample()))));
  }
}

TEST(Manual, GivesThePlanOfAPlantWhoseInputIsPinnedThere) {
  int compared = 0;
  int unstabilisable = 0;
  for (const unsigned seed : seeds(80)) {
    SCOPED_TRACE(seed);
    Random random(seed);
    Scenario scenario = random_scenario(
        {.rates = seed % 2 == 0, .moves = seed % 3 == 0, .soft = true, .dead_time = seed % 5 == 0}, random);
    const Index m = scenario.target_input.size();
    const int j = random.integer(0, static_cast<int>(m) - 1);
    scenario.previous_input(j) = 0;
    std::array<bool, 3> manual{};
    manual[j] = true;
    Sample sample = scenario.sample();
    sample.manual = std::span(manual).first(m);
    Controller controller(Design::create(scenario.plant));
    controller.step(scenario.sample());
    const Answer answer(controller.step(sample));
    EXPECT_TRUE(answer.inputs.row(j).isZero(0));
    EXPECT_TRUE(is_safe(scenario, answer));
    EXPECT_TRUE(same(solve_cold(scenario), Answer(controller.step(scenario.sample()))));

    scenario.plant.limits.input.min(j) = scenario.plant.limits.input.max(j) = 0;
    try {
      EXPECT_TRUE(same(solve_cold(scenario), answer));
      ++compared;
    } catch (const PlantError&) {
      EXPECT_EQ(answer.status, Status::kInfeasible);
      EXPECT_NE(answer.message.find("cannot be stabilised"), std::string::npos) << answer.message;
      ++unstabilisable;
    }
  }
  if (compared + unstabilisable >= 80) {
    EXPECT_GT(compared, unstabilisable);
    EXPECT_GT(unstabilisable, 0);
  }
}

}  // namespace
}  // namespace clqr::core::test
