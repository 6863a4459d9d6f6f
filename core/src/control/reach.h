#pragma once

#include "control/planner.h"

namespace clqr::core {

// Finds how far the one-way quantities must go from a state, such as where a vehicle stops at the earliest. Its results
// are least values for TargetSelector::keep_within_reach.
class Reach {
 public:
  explicit Reach(const Problem& problem);

  // They cannot fall below where they are now. False if the target allows for that already.
  bool find_present(const TargetLimits& limits, std::span<const double> state, const Target& target);

  // For a task that has no solution: solves it with their limits made soft, yet far stiffer than the cost, and takes
  // the values at which they come to rest. Each further attempt looks twice as far and allows more for rounding.
  // kInfeasible is proved without those limits, and so holds for any target.
  Status find_earliest_rest(const Task& task, const TargetLimits& limits, const Target& target, Solver& solver,
                            int attempt);

  // Whether the target lies where the last search found them to rest, or beyond. If not, no steady state does.
  bool is_allowed_for(const TargetLimits& limits, const Target& target) const;

  // Multipliers to start from, for the task whose target lies at that rest. Its limits leave only a sliver of plans,
  // in which an interior-point method loses its way unless they are soft here too.
  Status estimate(const Task& task, const TargetLimits& limits, Planner& planner, Multipliers& mu);

  const Vector& least() const { return least_; }

  // The inputs with which this sample's search brought them to rest, step by step. Empty if there was none.
  std::span<const double> inputs() const { return inputs_; }
  void forget_inputs() { inputs_.clear(); }

  std::size_t bytes() const { return bounds_.bytes() + mu_.bytes() + bytes_of(inputs_); }

 private:
  void soften(const Task& task, const TargetLimits& limits);

  const Problem& problem_;
  SignalBounds bounds_;
  Multipliers mu_;
  Vector least_, slack_;
  std::vector<double> inputs_;
  int steps_ = 0;  // That the last search needed.
  int softenings_ = 0;
};

}  // namespace clqr::core
