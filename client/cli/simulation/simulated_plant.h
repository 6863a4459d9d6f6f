#pragma once

#include <cstdint>
#include <random>
#include <span>
#include <vector>

#include "client/cli/files/scenario_file.h"
#include "clqr/v1/sample.pb.h"

namespace clqr::cli {

// Stands in for the equipment in a closed loop, and plays a scenario:
//
//   x⁺ = x̄ + A (x − x̄) + B (gain ∘ (u − ū) + input offset) + Bd d + state offset + process noise
class SimulatedPlant {
 public:
  // `model` is the true plant's, in discrete time.
  SimulatedPlant(v1::Model model, const v1::OperatingPoint& point, Scenario scenario);

  // The true state, without the noise of a measurement.
  const std::vector<double>& state() const { return state_; }

  // The sample that a controller gets now.
  v1::Sample measure();

  // Advances by one step.
  void apply(std::span<const double> input);

  // Whether the state has grown so far that going on would overflow.
  bool diverged() const;

 private:
  void take_events();
  void add_noise(const std::vector<double>& deviations, std::vector<double>& values);

  v1::Model model_;
  Scenario scenario_;
  std::vector<double> operating_state_, operating_input_;
  std::vector<double> state_, input_;
  Scenario::Event now_;  // What is in force.
  std::size_t next_event_ = 0;
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
};

}  // namespace clqr::cli
