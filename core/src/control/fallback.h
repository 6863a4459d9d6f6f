#pragma once

#include "control/plan.h"
#include "solve/solver.h"

namespace clqr::core {

// Finds a safe plan for a sample that has no optimal one. Whatever the plan comes from, it is simulated with each input
// made safe, so its states and violations are those that the model would show.
class Fallback {
 public:
  // What a fallback works from. The task is the sample's own.
  struct Situation {
    const Task& task;
    const Target& target;
    const TargetSelector& selector;
    const double* previous;  // Null if unknown.
    SafeInput& safe;
  };

  explicit Fallback(const Problem& problem);

  // For an infeasible sample: the plan that keeps the limits on inputs and breaks the other hard ones least. If even
  // that has no solution, an unstable mode is out of reach; the plan then slows it most, and the result is false.
  bool break_least(const Situation& situation, Solver& solver);

  // For a sample whose solve was cut short: the better plan of those that two sets of multipliers give. True for the
  // second.
  bool better_of(const Situation& situation, const Multipliers& first, const Multipliers& second);

  // After better_of: takes these inputs instead, as they are, if they break the limits less in the near future. They
  // suit a state that has jumped, on which the LQ law's feedback saturates.
  void consider_inputs(const Situation& situation, std::span<const double> inputs, const Multipliers& chosen);

  // The next infeasible sample does not follow one, and starts cold.
  void forget() { mu_.reset(); }

  Trajectory trajectory() const { return {signals_.data() + problem_.factorization->stride, steps_}; }
  double cost() const { return score_.cost; }

  std::size_t bytes() const { return mu_.bytes() + start_.bytes() + bytes_of(signals_, costates_, scratch_); }

 private:
  struct Score {
    double violation = 0;       // The sum of the squared violations of the hard limits, each over its span.
    double near_violation = 0;  // The same, over the first steps.
    double cost = 0;
  };

  void relax(const Situation& situation);
  void follow(const Situation& situation, const Multipliers& mu);
  void play(const Situation& situation, std::span<const double> inputs);
  void slow_runaway(const Situation& situation);
  void start(const Situation& situation);
  bool step(const Situation& situation);

  const Problem& problem_;
  Corridor relaxed_;
  Multipliers mu_, start_;
  Buffer signals_, costates_, scratch_;
  Vector wanted_, input_, previous_;  // The next input about the target, and in the user's units, and the one before.
  Vector eta_, next_eta_;
  int steps_ = 0;
  bool clipped_ = false;  // Whether the last step's input had to be moved.
  Score score_;
};

}  // namespace clqr::core
