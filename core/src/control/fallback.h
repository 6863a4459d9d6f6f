#pragma once

#include "control/planner.h"

namespace clqr::core {

// Finds a safe plan for a sample that has no optimal one. Whatever the plan comes from, it is simulated with each input
// made safe, so its states and violations are those that the model would show.
class Fallback {
 public:
  // What a fallback works from. The task is the sample's own.
  struct Situation {
    const Task& task;
    Planner& planner;
    const TargetSelector& selector;
    const TargetLimits& limits;
    const double* previous;  // Null if unknown.
    safe::SafeInput& safe;
    const Orders* scheduled;  // Null unless the limits on inputs vary by step.
    int least_steps;          // Of the plan.
  };

  explicit Fallback(const Problem& problem);

  // For an infeasible sample: the plan that keeps the limits on inputs and breaks the other hard ones least. If even
  // that has no solution, an unstable mode is out of reach; the plan then slows it most, and the result is false.
  // It starts from its own last multipliers, or else from the given ones.
  bool break_least(const Situation& situation, const Multipliers& guess);

  // For a sample whose solve was cut short: the best of the plans that the last sample's multipliers give, shifted, and
  // the unfinished ones. It leaves the multipliers of that plan in place of the latter.
  void make_the_best_of(const Situation& situation, const Multipliers& shifted, Multipliers& unfinished);

  // After that: takes these inputs instead, as they are, if they break the limits less in the near future. They suit a
  // state that has jumped, on which the LQ law's feedback saturates.
  void consider_inputs(const Situation& situation, std::span<const double> inputs, const Multipliers& chosen);

  // Takes these inputs as they are.
  void play(const Situation& situation, std::span<const double> inputs);

  // The next infeasible sample does not follow one, and starts cold.
  void forget() { mu_.reset(); }

  Trajectory trajectory() const { return {signals_.data() + problem_.factorization->stride, steps_}; }
  double cost() const { return score_.cost; }

  std::size_t bytes() const { return mu_.bytes() + start_.bytes() + relaxed_.bytes() + bytes_of(signals_, scratch_); }

 private:
  struct Score {
    double violation = 0;       // The sum of the squared violations of the hard limits, each over its span.
    double near_violation = 0;  // The same, over the first steps.
    double cost = 0;
    int last_record = 0;  // The last step at which some hard limit is broken by more than ever before.
  };

  bool relax(const Situation& situation);
  Status solve_far_enough(const Situation& situation, const Task& task);
  void follow(const Situation& situation, const Multipliers& mu, int least_steps = 0, int most_steps = 0);
  void slow_runaway(const Situation& situation);
  void start(const Situation& situation);
  bool step(const Situation& situation);
  void finish(const Situation& situation);

  const Problem& problem_;
  SignalBounds relaxed_;
  Multipliers mu_, start_, none_;
  Buffer signals_, scratch_;
  Vector records_;                    // For each limit, the most that the plan has broken it by.
  Vector wanted_, input_, previous_;  // The next input about the target, and in the user's units, and the one before.
  Vector eta_, next_eta_;
  int steps_ = 0;
  bool clipped_ = false;  // Whether the last step's input had to be moved.
  Score score_;
};

}  // namespace clqr::core
