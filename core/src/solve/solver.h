#pragma once

#include "clqr/core/controller.h"
#include "solve/afbs_method.h"
#include "solve/checker.h"
#include "solve/dense_active_set.h"
#include "solve/interior_point.h"
#include "solve/newton_active_set.h"
#include "solve/prover.h"
#include "solve/sweeping_active_set.h"

namespace clqr::core {

// Finds the optimal multipliers by the method asked for, and holds the workspaces of all methods.
class Solver {
 public:
  // Its tasks may have any factorisation with signals like this one's.
  Solver(const Factorization& f, const Budget& budget);

  // A task that uses this solver's checker and prover. The padded x0 and the other arguments must outlive it.
  Task task(const Factorization& f, const SignalBounds& bounds, const double* x0, Meter& meter,
            Tolerance tolerance = {});

  // The same task within a window.
  static Task within(Task task, const Window& window, const double* price);

  // See Task. The bounds' softness must be as in the last call, unless forget was called since.
  Status solve(const Task& task, Method method, Multipliers& mu);

  // Minimises under the limits of the first steps alone, which need not hold the target. The result is close to exact,
  // but unchecked, and the checker is left with its plan.
  Status solve_first_steps(const Task& task, int steps, Multipliers& mu);

  // Zeroes that result on the limits that do not bind.
  void keep_binding(const Task& task, Multipliers& mu) const { interior_.keep_binding(task, mu); }

  // Drops all that earlier solves left behind.
  void forget() { dense_.forget(); }

  // Must be called before a factorisation or a window that a task has used is destroyed.
  void unbind() { dense_.unbind(); }

  // Where the last solve stood if a budget cut it short, and where the next is to go on from.
  Progress& progress() { return progress_; }

  AfbsMethod& afbs() { return afbs_; }
  int max_horizon() const { return max_horizon_; }
  std::size_t bytes() const;

 private:
  Status solve_exactly(const Task& task, Multipliers& mu);
  Status solve_by_blocks(const Task& task, Multipliers& mu, bool warm);
  std::optional<Status> find_active_set(const Task& task, Multipliers& mu, int steps, bool resumes);
  Status solve_afresh(const Task& task, Multipliers& mu);
  Status solve_by_sweeps(const Task& task, Multipliers& mu);

  const void* bound_to_ = nullptr;  // The window, or else the factorisation, of the last task.
  int max_horizon_;
  Buffer scratch_;
  Checker checker_;
  Prover prover_;
  DenseActiveSet dense_;
  SweepingActiveSet sweeping_;
  BlockRiccati riccati_;
  NewtonActiveSet newton_;
  InteriorPoint interior_;
  AfbsMethod afbs_;
  Multipliers estimate_;
  Progress progress_;
};

}  // namespace clqr::core
