#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <random>

#include "clqr/core/afbs.h"
#include "clqr/core/controller.h"

// The experiments, and what they share. Each returns its raw measurements, from which __main__.py makes docs/paper.md.
namespace clqr::paper {

using core::Index;
using core::Matrix;
using core::Vector;
using Json = nlohmann::json;

Json toy_experiments();
Json quadcopter_experiments();
Json conditioning_experiments();

constexpr int kMaxIterations = 20'000;

// Each experiment has its own, with the same seed.
class Random {
 public:
  Vector normal(Index size);
  Vector uniform(Index size);  // From −1 to 1.

 private:
  std::mt19937 engine_{2017};
};

// The answer of the method `auto`.
struct Exact {
  Matrix inputs;  // One column per step.
  double cost;
  int horizon;
  int iterations;
};

// Absent unless the status is optimal.
std::optional<Exact> solve_exactly(core::Controller& controller, const Vector& state);

// The farthest multiple of a direction that is feasible with no more than a certain horizon.
Vector boundary(const std::shared_ptr<const core::Design>& design, const Vector& direction, int max_horizon);

// The largest error in the iterate's inputs over the exact horizon, as a fraction of the largest exact input.
double input_error(core::Afbs& afbs, const Exact& exact);

// Runs AFBS, which has been started, to the paper's stopping rule.
Json run_to_stop(core::Afbs& afbs);

}  // namespace clqr::paper
