// Counts calls of the C allocator, which both Eigen and operator new go through.

#include <gtest/gtest.h>

#include <cstddef>

#include "clqr/core/controller.h"
#include "tests/cases/cases.h"

namespace {
thread_local long allocations = 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier, readability-inconsistent-declaration-parameter-name): glibc's names.
extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);

void* malloc(std::size_t size) {
  ++allocations;
  return __libc_malloc(size);
}

void* calloc(std::size_t count, std::size_t size) {
  ++allocations;
  return __libc_calloc(count, size);
}

void* aligned_alloc(std::size_t alignment, std::size_t size) {
  ++allocations;
  return __libc_memalign(alignment, size);
}
}
// NOLINTEND(bugprone-reserved-identifier, readability-inconsistent-declaration-parameter-name)

namespace clqr::core {
namespace {

// Runs the samples until the workspaces have their size, and returns the allocations of one more pass.
long allocations_once_grown(const Plant& plant, const cases::Cases& all, Method method) {
  Controller controller(Design::create(plant));
  const Vector rest = Vector::Zero(plant.model.B.cols());
  const auto pass = [&] {
    const long before = allocations;
    const auto step = [&](const cases::Case& sample, bool cold) {
      if (method == Method::kAfbs && !sample.feasible) return;
      controller.step({cases::span(sample.state), cases::span(rest), {}, {}, method, 200, cold});
    };
    for (const cases::Case& sample : all.cold) step(sample, /*cold=*/true);
    for (const auto& loop : all.loops) {
      for (const cases::Case& sample : loop) step(sample, /*cold=*/false);
    }
    return allocations - before;
  };
  EXPECT_GT(pass(), 0);
  pass();
  pass();
  return pass();
}

TEST(Allocation, NoneByAnyExactMethodOrFallback) {
  for (const std::string name : {"basic/toy", "basic/polytope", "basic/pendulum", "long/robot-arm"}) {
    const cases::Cases all = cases::read_cases(name);
    EXPECT_EQ(allocations_once_grown(all.plant, all, Method::kAuto), 0) << name;
  }
}

TEST(Allocation, NoneByAfbs) {
  const cases::Cases all = cases::read_cases("basic/toy");
  EXPECT_EQ(allocations_once_grown(all.plant, all, Method::kAfbs), 0);
}

TEST(Allocation, NoneWithAMovingTargetRateLimitsAndSoftLimits) {
  const cases::Cases all = cases::read_cases("basic/quadruple-tank");
  Plant plant = all.plant;
  plant.offset_free = 0.3;
  plant.limits.input_rate = {Vector::Constant(2, -0.3), Vector::Constant(2, 0.3)};
  plant.limits.output.soft = Vector::Constant(2, 100);
  EXPECT_EQ(allocations_once_grown(plant, all, Method::kAuto), 0);
}

TEST(Allocation, NoneWithAnEstimatorMissingValuesAnInputInManualAndLimits) {
  Plant plant = cases::read_cases("basic/quadruple-tank").plant;
  plant.model.input_delay = Vector::Constant(2, 2 * plant.model.sample_time.value_or(1));
  plant.estimator = EstimatorOptions{.input_drift = Vector::Constant(2, 0.01)};
  Controller controller(Design::create(plant));
  const OperatingPoint& point = controller.design()->operating_point();
  const Vector tighter = point.input.array() + 0.01;
  const bool manual[] = {true, false};
  Vector output = point.output;
  const auto pass = [&] {
    const long before = allocations;
    for (int step = 0; step < 40; ++step) {
      output(0) = step % 4 == 0 ? point.output(0) - 0.01 * step : NAN;
      controller.step({.previous_input = cases::span(point.input),
                       .time_limit = 200,
                       .output = cases::span(output),
                       .manual = manual,
                       .limits = {.input = {.max = cases::span(tighter)}}});
    }
    return allocations - before;
  };
  EXPECT_GT(pass(), 0);
  for (int more = 0; more < 5; ++more) pass();
  EXPECT_EQ(pass(), 0);
}

TEST(Allocation, NoneWithInputsHeld) {
  const cases::Cases all = cases::read_cases("basic/quadruple-tank");
  Plant plant = all.plant;
  plant.setpoint = {30, 0};
  plant.limits.state = plant.limits.output = {};
  EXPECT_EQ(allocations_once_grown(plant, all, Method::kAuto), 0);
}

}  // namespace
}  // namespace clqr::core
