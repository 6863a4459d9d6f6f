#pragma once

#include <span>

#include "control/orders.h"
#include "control/target_selector.h"
#include "solve/multipliers.h"

namespace clqr::core {

// The signals of a plan about the target, step after step.
struct Trajectory {
  const double* signals;
  int steps;
  int later_steps = 0;  // Further ones, which follow the law and yet may break soft limits.
};

// Turns a trajectory into what the user gets: inputs and states in their own units, and violations by name.
class PlanWriter {
 public:
  explicit PlanWriter(const Problem& problem);

  // Call it whenever the limits on inputs have changed. The orders are null unless they have steps of their own.
  void follow_limits(const Orders* scheduled);

  void set_target(const Target& target);

  // Sets the reply's input, inputs and states. Each input is made safe, which moves those of an optimal plan by no more
  // than its tolerance. Those whose limits have multipliers, which only an optimal plan gives, are put exactly on them.
  void write_plan(const Trajectory& plan, const Multipliers* mu, std::span<const double> state, const double* previous,
                  safe::SafeInput& safe, Reply& reply);

  // Lists the soft limits that the plan breaks, and the hard ones too if it has no multipliers.
  void write_violations(const Trajectory& plan, const Multipliers* mu, const TargetSelector& target,
                        const Outlook* outlook, const Factorization& law, Reply& reply);

  std::size_t bytes() const { return bytes_of(inputs_, states_, later_, frame_); }

 private:
  void put_on_limits(int step, const double* mu, const double* previous, double* input) const;
  int steps_until_broken(const Trajectory& plan, const Factorization& law, int entry, double sign, double at_rest);
  void put_on_near_limits(double* input) const;
  double* row(int number) { return frame_.data() + number * row_size_; }

  const Problem& problem_;
  const Orders* scheduled_ = nullptr;
  bool clamping_suffices_ = false;  // The only limits on inputs are their own min and max.
  bool any_soft_;
  std::vector<int> rate_entries_;  // For each input, its entry of the signal if it has a rate limit, and else -1.
  int row_size_;
  Buffer frame_;  // The offset, least and greatest value of the states, and then of the inputs.
  Buffer inputs_, states_, later_;
};

}  // namespace clqr::core
