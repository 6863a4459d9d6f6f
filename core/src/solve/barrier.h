#pragma once

#include "kernels/barrier_kernels.h"
#include "solve/barrier_system.h"

namespace clqr::core {

// The interior-point method's iterate, and the ways to start one. BarrierView explains the arrays.
class Barrier {
 public:
  // From the LQ plan, with duals of at least the given size and far above the likely ones. It costs some ten more
  // iterations than the next, and seldom jams.
  void start_high(const Task& task, int steps, double dual);

  // From the plan that a weight holds near the middle of every limit. False if the system could not be factored.
  bool start_centred(const Task& task, int steps, BarrierSystem& system);

  // From the last iterate, a step later, with the plan of these multipliers. False if that was for another window,
  // or if the system could not be factored.
  bool start_shifted(const Task& task, const Multipliers& mu, BarrierSystem& system);

  // Takes the signals and the effort of the checker's plan.
  void read_plan(const Task& task);

  BarrierView view(double proximal, double least_weight);
  double largest_dual() const;

  // The slack of the side at which the row binds.
  double binding_slack(int row) const { return sides_[side[row] > 0 ? 0 : 1].slack[row]; }

  std::size_t bytes() const {
    return rows.bytes() + bytes_of(signal, multiplier, weight, pull, change, side) + 8 * bytes_of(sides_[0].slack);
  }

  Rows rows;
  Buffer signal, multiplier, weight, pull, change, side;
  int side_count = 0;  // Of the finite ones.
  double effort = 0;   // As Checker's.

 private:
  struct Side {
    double sign;
    Buffer slack, dual, slack_step, dual_step;
  };

  const Buffer& bounds_of(const Side& one) const { return one.sign > 0 ? rows.hi : rows.lo; }

  // Calls set(side, row, the slack that the plan really has) for each finite side, and clears the others.
  template <class Set>
  void set_sides(Set set);

  void start_freely(const Task& task, int steps);
  void follow_change();
  double reach(int row) const;
  double middle(int row) const;
  bool centre(const Task& task, BarrierSystem& system);

  Side sides_[2] = {{1}, {-1}};
  Buffer largest_;  // For each limit, of its multipliers.
};

}  // namespace clqr::core
