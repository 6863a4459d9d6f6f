#pragma once

#include <span>

#include "control/safe_input.h"
#include "control/target_selector.h"

namespace clqr::core {

// The signals of a plan about the target, step after step.
struct Trajectory {
  const double* signals;
  int steps;
};

// Turns a trajectory into what the user gets: inputs and states in their own units, and violations by name.
class PlanWriter {
 public:
  explicit PlanWriter(const Problem& problem);

  void set_target(const Target& target);

  // Sets the reply's input, inputs and states. Each input is made safe, which moves those of an optimal plan by no more
  // than its tolerance.
  void write_plan(const Trajectory& plan, const Sample& sample, const double* previous, SafeInput& safe, Reply& reply);

  // Lists the soft limits that the plan breaks, and the hard ones too if asked.
  void write_violations(const Trajectory& plan, const TargetSelector& target, bool hard_too, Reply& reply) const;

  std::size_t bytes() const { return bytes_of(inputs_, states_, frame_); }

 private:
  double* row(int number) { return frame_.data() + number * row_size_; }

  const Problem& problem_;
  bool clamping_suffices_;  // The only limits on inputs are their own min and max.
  bool any_soft_;
  int row_size_;
  Buffer frame_;  // The offset, least and greatest value of the states, and then of the inputs.
  Buffer inputs_, states_;
};

}  // namespace clqr::core
