#pragma once

#include "kernels/newton_kernels.h"
#include "solve/block_riccati.h"
#include "solve/checker.h"
#include "solve/progress.h"

namespace clqr::core {

// A primal-dual active-set method, whose iteration is one Riccati recursion. It solves with the active limits held,
// drops all whose multipliers have the wrong sign, and takes in all that are broken. Inputs are clipped as the plan is
// rolled out, so the run of a saturated input grows to any length at once. It ends in a few iterations from a good
// start. From its first setback on it is careful: it takes limits in only once no multiplier has the wrong sign. It may
// still cycle.
class NewtonActiveSet {
 public:
  NewtonActiveSet(const Factorization& f, BlockRiccati& riccati) : riccati_(riccati), change_(f.stride) {}

  // See Task. It gives up with kIterationLimit after as many setbacks as its patience, and with kNumericalError if the
  // active limits are too nearly dependent for it. Cut short by a budget, it leaves multipliers on its last active set.
  Status solve(const Task& task, Multipliers& mu, int patience, Progress& progress);

  // The steps that the last call's plans needed, going by those that gained ground.
  int horizon() const { return horizon_; }

  std::size_t bytes() const {
    return rows_.bytes() + change_.bytes() +
           bytes_of(signal_, multiplier_, side_, weight_, pull_, least_, most_, step_, next_, broken_, state_, scratch_,
                    listed_);
  }

 private:
  struct Revision {
    int changes = 0;          // The rows that have changed sides.
    int steps = 0;            // Up to the last active row.
    bool conflict = false;    // Some active limits contradict each other.
    bool only_drops = false;  // Broken limits were left for later.
  };

  Status iterate(const Task& task, Multipliers& mu, int patience, Progress& progress);
  void cover(const Task& task, const Multipliers& mu, int steps);
  NewtonView view();
  void pose(const Task& task);
  void find_step(const Task& task);
  int steps_lacking(const Task& task, int most_steps);
  bool is_on_states(const Task& task, int row) const;
  bool is_hard_on_states(const Task& task, int row) const {
    return rows_.softness[row] == 0 && is_on_states(task, row);
  }
  void cut_back_runs(const Task& task, std::span<const int> wrong);
  void put_off_new_runs(const Task& task);
  bool has_conflict(const Task& task) const;
  Revision revise(const Task& task, bool careful);
  void note(const Revision& revision, Progress& progress);
  Verdict take_step(const Task& task, Multipliers& mu);

  BlockRiccati& riccati_;
  Rows rows_;
  Buffer signal_, multiplier_, side_, weight_, pull_, least_, most_, step_, next_, broken_;  // See NewtonView.
  Buffer state_, scratch_;
  std::vector<int> listed_;  // Some of the rows.
  Multipliers change_;
  int horizon_ = 0;
};

}  // namespace clqr::core
