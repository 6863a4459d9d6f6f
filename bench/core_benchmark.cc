// The core's time per sample, cold and warm, on each set of vector kernels; and its growth with the horizon.

#include <benchmark/benchmark.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "clqr/core/controller.h"
#include "clqr/core/kernel_set.h"
#include "tests/cases/cases.h"

namespace clqr {
namespace {

using Run = std::vector<cases::Case>;

// One iteration replays every run. Each starts cold, and a loop's first sample is not counted. The time per sample is
// the mean of each sample's least.
void replay(benchmark::State& state, const core::Plant& plant, const std::vector<Run>& runs,
            const std::string& kernels) {
  core::use_kernel_set(kernels);
  core::Controller controller(core::Design::create(plant));
  std::vector<double> least;
  while (state.KeepRunning()) {
    std::size_t number = 0;
    for (const Run& run : runs) {
      for (const cases::Case& sample : run) {
        const bool first = &sample == run.data();
        const core::Reply& reply = controller.step({.state = cases::span(sample.state), .cold = first});
        if (reply.status != core::Status::kOptimal || std::abs(reply.cost - sample.cost) > 1e-6 * sample.cost) {
          state.SkipWithError("a wrong answer");
          return;
        }
        if (first && run.size() > 1) continue;
        if (number == least.size()) least.push_back(reply.solve_seconds);
        least[number] = std::min(least[number], reply.solve_seconds);
        ++number;
      }
    }
  }
  state.counters["per_sample"] = std::reduce(least.begin(), least.end()) / least.size();
}

// Undamped masses lose energy at a rate in proportion to the input limits, so the horizon is inversely so.
void growth(benchmark::State& state, const std::string& kernels) {
  core::use_kernel_set(kernels);
  cases::Cases masses = cases::read_cases("basic/oscillating-masses");
  const core::Sample sample{.state = cases::span(masses.cold[0].state), .time_limit = 600, .cold = true};
  core::Bounds& input = masses.plant.limits.input;
  for (const auto wanted : {std::int64_t{100}, std::int64_t{100}, state.range(0)}) {
    const double tightening = 1.0 * core::Controller(core::Design::create(masses.plant)).step(sample).horizon / wanted;
    input.min *= tightening;
    input.max *= tightening;
  }

  core::Controller controller(core::Design::create(masses.plant), {.max_horizon = 1 << 20, .max_bytes = 1UL << 36});
  double least = std::numeric_limits<double>::infinity();
  while (state.KeepRunning()) {
    const core::Reply& reply = controller.step(sample);
    if (reply.status != core::Status::kOptimal) {
      state.SkipWithError(reply.message.c_str());
      return;
    }
    least = std::min(least, reply.solve_seconds);
    state.counters["horizon"] = reply.horizon;
    state.counters["solver_iterations"] = reply.iterations;
  }
  state.counters["least"] = least;
  state.counters["bytes"] = controller.bytes();
}

void register_benchmarks() {
  const std::vector<std::string> kernel_sets = core::kernel_sets();
  for (const std::string name :
       {"toy", "quadcopter", "crazyflie", "afti-16", "oscillating-masses", "davison-column", "ball-on-plate",
        "pendulum", "after-infeasible", "building", "cartpole", "cross-weight", "polytope", "quadruple-tank"}) {
    const cases::Cases all = cases::read_cases("basic/" + name);
    std::vector<Run> cold;
    for (const cases::Case& sample : all.cold) {
      if (sample.feasible) cold.push_back({sample});
    }
    std::vector<Run> loops = all.loops;
    std::erase_if(loops, [](const Run& run) { return !std::ranges::all_of(run, &cases::Case::feasible); });
    for (const auto& [mode, runs] : {std::pair("/cold/", cold), std::pair("/warm/", loops)}) {
      if (runs.empty()) continue;
      // "hot" is on the kernel set that a program would choose.
      for (const std::string& kernels : kernel_sets) {
        const std::string label = (kernels == kernel_sets.front() ? "hot" : kernels) + mode + name;
        benchmark::RegisterBenchmark(label.c_str(), replay, all.plant, runs, kernels)->Unit(benchmark::kMicrosecond);
      }
    }
  }
  benchmark::RegisterBenchmark("growth", growth, kernel_sets.front())
      ->RangeMultiplier(10)
      ->Range(1'000, 100'000)
      ->Unit(benchmark::kMillisecond);
}

}  // namespace
}  // namespace clqr

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  clqr::register_benchmarks();
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
