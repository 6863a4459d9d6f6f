#include "clqr/core/kernel_set.h"

#include <gtest/gtest.h>

#include <stdexcept>

#include "clqr/core/controller.h"
#include "tests/cases/cases.h"

namespace clqr::core {
namespace {

void expect_answer(Controller& controller, const cases::Case& expected, bool cold) {
  const Reply& reply = controller.step({.state = cases::span(expected.state), .time_limit = 200, .cold = cold});
  ASSERT_EQ(reply.status, expected.feasible ? Status::kOptimal : Status::kInfeasible) << reply.message;
  if (!expected.feasible) return;
  EXPECT_NEAR(reply.cost, expected.cost, 1e-8 * expected.cost);
  for (Index j = 0; j < expected.input.size(); ++j) {
    EXPECT_NEAR(reply.input[j], expected.input(j), 1e-6 * expected.input.norm() + 1e-12);
  }
}

class KernelSet : public ::testing::TestWithParam<std::string> {
 protected:
  void SetUp() override { use_kernel_set(GetParam()); }
  void TearDown() override { use_kernel_set(before_); }

 private:
  std::string before_ = kernel_set_in_use();
};

TEST_P(KernelSet, GivesTheReferenceAnswers) {
  for (const std::string name : {"basic/toy", "basic/afti-16", "basic/crazyflie", "basic/polytope", "basic/pendulum",
                                 "basic/oscillating-masses", "other/random-16", "long/double-pendulum"}) {
    SCOPED_TRACE(name);
    const cases::Cases all = cases::read_cases(name);
    Controller controller(Design::create(all.plant));
    for (const cases::Case& sample : all.cold) expect_answer(controller, sample, /*cold=*/true);
    for (const auto& loop : all.loops) {
      for (const cases::Case& sample : loop) expect_answer(controller, sample, /*cold=*/false);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(OfThisProcessor, KernelSet, ::testing::ValuesIn(kernel_sets()),
                         [](const auto& set) { return set.param; });

TEST(KernelSets, EndWithTheBaselineAndRefuseOtherNames) {
  EXPECT_EQ(kernel_sets().back(), "baseline");
  EXPECT_THROW(use_kernel_set("vax"), std::invalid_argument);
}

}  // namespace
}  // namespace clqr::core
