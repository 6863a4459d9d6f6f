#pragma once

#include <span>
#include <vector>

#include "solve/task.h"

namespace clqr::core {

struct Verdict {
  // The largest error, in units of room: a limit that is broken, or one that has a multiplier and is not met exactly.
  double error = kInfinity;
  bool settled = false;  // The plan reached the set S, so every later step keeps the limits.
  bool beyond = false;   // A limit is broken at or after the largest horizon allowed.

  bool passes(double tolerance) const { return settled && error <= tolerance; }
};

// The final check. It takes multipliers and nothing else from a method, and works on the unscaled problem:
//
//   1. the plan is computed as the minimum of the Lagrangian, so it is stationary and follows the model;
//   2. each limit holds, at every step until the state is in the set S;
//   3. each nonzero multiplier's entry lies on the side that its sign names.
//
// These are the optimality conditions of a convex problem. A plan that passes is the exact optimum for limits that
// differ from the given ones by the verdict's error at most. In a task with a window, the plan ends with the window.
class Checker {
 public:
  Verdict check(const Task& task, const Multipliers& mu);

  // The same for the task's law alone, from the end of a plan of so many steps.
  Verdict check_after(const Task& task, int steps);

  // Adds a change to the multipliers that were last checked, and checks them. The plan moves by the change's own
  // effect, which keeps digits that large multipliers would lose.
  Verdict correct(const Task& task, Multipliers& mu, const Multipliers& change, double factor = 1);

  // Computes the signals from x0 with no multipliers, over at least the given steps, and checks nothing.
  void roll_freely(const Task& task, int steps);

  // Carries the last signals on under the LQ law, until they cover at least the given steps.
  void extend(const Task& task, int steps);

  // The signals, by position, over steps() steps. They are preceded by a row that starts with x0.
  const double* signals() const { return signals_.data() + stride_; }
  int steps() const { return steps_; }

  // The state after so many of those steps, padded.
  const double* state_after(int steps) const { return signals_.data() + steps * stride_; }

  // The positions, in rising order, at which the last check found an error above the aim. It stops looking soon after
  // it finds one, and lists none beyond the largest horizon.
  std::span<const int> broken() const { return {broken_.data(), static_cast<std::size_t>(broken_count_)}; }

  // The rows (p_i, z_i) of the last check, over the steps of its multipliers.
  const double* costates() const { return costates_.data(); }

  // Σ |z_i|² of the last check, with a window's |F x_T|²: twice what its plan costs more than the LQ law, prices aside.
  double departure() const { return departure_; }

  // μ'Wμ of the last check: twice what its plan costs more than the one with no multipliers. With a window that is
  // the departure − 2 Σ price'signal − the task's least effort, and otherwise the departure itself.
  double effort() const { return effort_; }

  std::size_t bytes() const { return bytes_of(signals_, costates_, change_, scratch_, broken_) + terminal_.bytes(); }

 private:
  void start(const Task& task, int steps);
  void sweep_back(const Task& task, const Multipliers& mu, Buffer& costates);
  void append_block(const Task& task);
  double measure(const Task& task, const double* mu, int first);
  double roll_course(const Task& task, const Multipliers& mu);
  Verdict judge(const Task& task, const Multipliers& mu, int earlier_steps = 0);
  void start_window(const Task& task, const Multipliers* mu);
  double close_window(const Task& task);
  Verdict judge_window(const Task& task, const Multipliers& mu);

  Window::Terminal terminal_;
  Buffer signals_, costates_, change_, scratch_;
  std::vector<int> broken_;
  int broken_count_ = 0;
  int stride_ = 0;
  int steps_ = 0;
  double departure_ = 0;
  double effort_ = 0;
  double largest_ = 0;  // Of the multipliers that have been corrected since the last check.
};

// Why a method that can go no further ends, given its last verdict.
inline Status failure(const Task& task, const Verdict& verdict) {
  return task.meter.ending().value_or(verdict.beyond ? Status::kHorizonLimit : Status::kNumericalError);
}

}  // namespace clqr::core
