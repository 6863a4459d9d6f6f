#pragma once

#include "clqr/core/controller.h"
#include "solve/afbs_method.h"
#include "solve/checker.h"
#include "solve/dense_active_set.h"
#include "solve/interior_point.h"
#include "solve/prover.h"
#include "solve/sweeping_active_set.h"

namespace clqr::core {

// Finds the optimal multipliers by the method asked for, and holds the workspaces of all methods.
class Solver {
 public:
  Solver(const Factorization& f, const Budget& budget);

  // A task that uses this solver's checker and prover. The padded x0 and the other arguments must outlive it.
  Task task(const Corridor& corridor, const double* x0, Meter& meter, Tolerance tolerance = {});

  // See Task. The corridor's softness must be as in the last call, unless forget was called since.
  Status solve(const Task& task, Method method, Multipliers& mu);

  // Minimises under the limits of the first steps alone, which need not hold the target. The result is close to exact,
  // but unchecked.
  Status solve_window(const Task& task, int steps, Multipliers& mu);

  // Drops all that earlier solves left behind.
  void forget() { dense_.forget(); }

  AfbsMethod& afbs() { return afbs_; }
  int max_horizon() const { return max_horizon_; }
  std::size_t bytes() const;

 private:
  Status solve_exactly(const Task& task, Multipliers& mu);
  Status solve_by_sweeps(const Task& task, Multipliers& mu);

  const Factorization& f_;
  int max_horizon_;
  Buffer scratch_;
  Checker checker_;
  Prover prover_;
  DenseActiveSet dense_;
  SweepingActiveSet sweeping_;
  InteriorPoint interior_;
  AfbsMethod afbs_;
  Multipliers estimate_;
};

}  // namespace clqr::core
