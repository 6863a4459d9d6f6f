#pragma once

#include <cstdint>
#include <random>
#include <span>
#include <vector>

#include "client/cli/files/scenario_file.h"
#include "client/cli/simulation/moment.h"
#include "client/cli/simulation/schedule.h"

namespace clqr::cli {

// Stands in for the equipment in a closed loop, and plays a scenario:
//
//   x⁺ = x̄ + A (x − x̄) + B (gain ∘ (u − ū) + input offset) + Bd (d − d̄) + state offset + process noise
//
// The controller gets only what is measured: the outputs if it has an estimator, and else the user's own states.
class SimulatedPlant {
 public:
  // The design is the true plant's.
  SimulatedPlant(const v1::Plant& plant, const v1::Design& design, Scenario scenario);
  SimulatedPlant(const SimulatedPlant&) = delete;
  SimulatedPlant& operator=(const SimulatedPlant&) = delete;

  // Writes the truth, and the sample that a controller gets now.
  void measure(Moment& moment);

  // Advances by one step.
  void apply(std::span<const double> input);

  // Whether the state has grown so far that going on would overflow.
  bool diverged() const;

 private:
  void fill_past(std::size_t count);
  std::vector<double> effect_of_input() const;
  void take_events();
  void add_noise(const std::vector<double>& deviations, std::vector<double>& values);

  WholeModel model_;
  bool by_outputs_;
  std::size_t own_;  // The user's states.
  Scenario scenario_;
  Schedule schedule_;
  std::vector<double> state_, input_;
  Scenario::Event now_;  // What is in force, other than what the schedule has.
  std::size_t next_event_ = 0;
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
};

}  // namespace clqr::cli
