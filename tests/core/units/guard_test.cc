// Hands wrong answers to the final check, the prover and the hierarchy, with no method in between.
#include <gmock/gmock.h>

#include <random>

#include "design/hierarchy.h"
#include "design/problem.h"
#include "solve/checker.h"
#include "solve/prover.h"
#include "tests/core/units/plants.h"

namespace clqr::core::test {
namespace {

// x⁺ = a x + u with |u| ≤ 1, and the cost ½ (x² + 2 u²). With a = 1, P is 2 and the LQ law is u = −x / 2.
class Scalar {
 public:
  static constexpr int kState = 0;  // The entries of the signal.
  static constexpr int kInput = 1;

  Scalar(double a, double start) : problem_(problem_of(a)), bounds(f()), x0_(f().stride) {
    x0_[0] = start;
    bounds.set(kInput, -1, 1, 1);
    bounds.input_lo(0) = -1;
    bounds.input_hi(0) = 1;
  }

  Verdict check(int entry, const Numbers& by_step) { return checker_.check(task(), multipliers(entry, by_step)); }
  bool passes(int entry, const Numbers& by_step) { return check(entry, by_step).passes(Tolerance().accept); }
  bool proves(int entry, const Numbers& by_step) { return prover_.proves(task(), multipliers(entry, by_step)); }
  bool runs_away() { return prover_.begin(task()); }

 private:
  static Problem problem_of(double a) {
    Plant plant = scalar(a, 1);
    plant.cost.R(0, 0) = 2;
    plant.limits.state = within({100});
    return prepare(plant, Clock::time_point::max());
  }

  const Factorization& f() const { return *problem_.factorization; }

  Task task() {
    return {f(), bounds, x0_.data(), f().P(0, 0) * x0_[0] * x0_[0] / 2, {}, 1000, meter_, checker_, prover_};
  }

  Multipliers multipliers(int entry, const Numbers& by_step) const {
    Multipliers mu(f().stride);
    mu.reset(static_cast<int>(by_step.size()));
    for (int step = 0; step < mu.steps(); ++step) mu[step * f().stride + entry] = by_step[step];
    return mu;
  }

  Problem problem_;

 public:
  SignalBounds bounds;

 private:
  Buffer x0_;
  Meter meter_{Clock::now(), 1e6, 1'000'000};
  Checker checker_;
  Prover prover_;
};

// From x = 2.5 the first input is −1, and 2u + P (x + u) + μ = 0 gives μ = −1.
TEST(FinalCheck, PassesTheOptimumAndNothingBesideIt) {
  Scalar plant(1, 2.5);
  EXPECT_TRUE(plant.passes(Scalar::kInput, {-1}));
  EXPECT_NEAR(plant.check(Scalar::kInput, {}).error, 0.25, 1e-12);    // The limit is broken.
  EXPECT_NEAR(plant.check(Scalar::kInput, {-2}).error, 0.25, 1e-12);  // It holds, but the plan is too timid.
  for (const Numbers& wrong :
       std::vector<Numbers>{{-1 + 1e-5}, {-1 - 1e-5}, {1}, {0, -1}, {-1, -1e-3}, {-1, 0, 1e-3}}) {
    EXPECT_FALSE(plant.passes(Scalar::kInput, wrong)) << testing::PrintToString(wrong);
  }
}

// The multiplier +1 puts the input at −1 exactly, but its sign names the max.
TEST(FinalCheck, RefusesAMultiplierWhoseSignNamesTheOtherSide) {
  EXPECT_FALSE(Scalar(1, 1.5).passes(Scalar::kInput, {1}));
}

TEST(FinalCheck, FindsALimitThatIsBrokenOnlyAfterTheMultipliersEnd) {
  Scalar plant(-1, 1);  // The LQ law gives x = 1, −0.5, 0.25, ...
  EXPECT_TRUE(plant.passes(Scalar::kState, {0}));
  plant.bounds.set(Scalar::kState, -1, 0.2, 0.2);
  EXPECT_FALSE(plant.passes(Scalar::kState, {0}));
}

TEST(FinalCheck, RefusesMultipliersThatAreNotFinite) {
  for (const double wrong : {std::nan(""), kNone, -1e308}) EXPECT_FALSE(Scalar(1, 2.5).passes(Scalar::kInput, {wrong}));
}

// With a = 2, the input can bring back any |x| < 1.
TEST(Prover, TellsARunawayFromAStateThatIsOnlyJustInReach) {
  EXPECT_TRUE(Scalar(2, 1.000001).runs_away());
  EXPECT_TRUE(Scalar(2, -1.000001).runs_away());
  EXPECT_FALSE(Scalar(2, 0.999999).runs_away());
}

TEST(Prover, AcceptsATrueProofButNotWithTheWrongSignOrOnASoftLimit) {
  Scalar plant(1, 3.001);  // The next state is at least 2.001.
  plant.bounds.set(Scalar::kState, -2, 2, 2);
  EXPECT_TRUE(plant.proves(Scalar::kState, {1}));
  EXPECT_FALSE(plant.proves(Scalar::kState, {-1}));
  EXPECT_FALSE(plant.proves(Scalar::kState, {0, 1}));
  plant.bounds.softness[Scalar::kState] = 1e-6;
  EXPECT_FALSE(plant.proves(Scalar::kState, {1}));
}

TEST(Prover, IsFooledByNoMultipliersWhereAPlanExists) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  for (const auto& [a, start] : {std::pair(1.0, 2.999999), std::pair(2.0, 0.999999), std::pair(-2.0, 0.999999)}) {
    Scalar plant(a, start);
    plant.bounds.set(Scalar::kState, -2, 2, 2);
    for (int draw = 0; draw < 300; ++draw) {
      Numbers mu(1 + draw % 6);
      for (double& value : mu) value = normal(random) * std::pow(10, 5 * normal(random));
      EXPECT_FALSE(plant.proves(draw % 2, mu)) << a << testing::PrintToString(mu);
    }
  }
}

TEST(Hierarchy, BuysNothingForALaterLevelWithALossInAnEarlierOneAndReportsTheMiss) {
  const Matrix normals{{1, 0.6, 0}, {0, 0.8, 1}};
  Hierarchy hierarchy(normals);
  hierarchy.goal(0) = {.level = 0, .hi = 1};
  hierarchy.goal(1) = {.level = 1, .lo = 5, .hi = 5, .weight = 1e-9};
  hierarchy.goal(2) = {.level = 2, .lo = 0, .hi = 0, .weight = 1e9};
  ASSERT_TRUE(hierarchy.solve());
  EXPECT_LT((hierarchy.point() - vector({1, 5.5})).norm(), 1e-12);
  EXPECT_FALSE(hierarchy.missed(0) || hierarchy.missed(1));
  EXPECT_TRUE(hierarchy.missed(2));
  EXPECT_EQ(hierarchy.obstruction(0).side, 1);
}

TEST(Hierarchy, CallsGoalsThatConflictByAHairMissed) {
  const Matrix normals{{1, 1}};
  Hierarchy hierarchy(normals);
  hierarchy.goal(0) = {.level = 0, .hi = 1};
  hierarchy.goal(1) = {.level = 0, .lo = 1 + 1e-6};
  ASSERT_TRUE(hierarchy.solve());
  EXPECT_TRUE(hierarchy.missed(0));
  EXPECT_NEAR(hierarchy.point()(0), 1 + 5e-7, 1e-12);
}

}  // namespace
}  // namespace clqr::core::test
