#pragma once

#include <array>
#include <deque>

#include "client/cli/files/scenario_file.h"
#include "client/src/files/whole_model.h"

namespace clqr::cli {

// The setpoints, disturbances, limits and trajectory that a scenario's events and profiles give each step. A profile
// takes the place of the events' values, and both kinds of limits hold.
class Schedule {
 public:
  // The scenario must outlive it.
  Schedule(const v1::Plant& plant, const WholeModel& model, const Scenario& scenario);

  const std::vector<double>& disturbance() const { return ahead_.front()[kDisturbance]; }

  // Gives the sample what holds now, and as much of what is coming as the scenario lets the controller see.
  void write(v1::Sample& sample) const;

  void advance();

 private:
  using Step = std::array<std::vector<double>, kSlots>;  // A slot that the scenario never uses is empty.

  void read_step();
  void take(const Scenario::Event& event);
  v1::Table table_of(int slot) const;

  const Scenario& scenario_;
  std::uint32_t last_change_ = 0;
  Step by_events_;
  std::deque<Step> ahead_;  // From now.
  std::uint32_t next_step_ = 0;
  std::size_t next_event_ = 0;
};

}  // namespace clqr::cli
