#pragma once

#include "kernels/storage.h"

namespace clqr::core {

// What a preview makes of a task's first steps, about the target of its last rows. After them the task is the usual
// one.
//
// Without limits, the optimum is the LQ law plus a feedforward. Measured from that, the problem has the same
// factorisation, so the methods see only other signals and limits that vary by step. Each buffer has a row for each
// step.
struct Course {
  int steps = 0;
  Buffer lo, hi;
  Buffer push;              // What the disturbances add to the signal, whatever the inputs.
  Buffer costates;          // The rows (q_i, z_i) of the feedforward.
  Buffer forcing;           // The push, and the feedforward's own effect on the signal.
  Vector rate_lo, rate_hi;  // The loosest of any step.
  double lq_cost = 0;       // Of the optimum without limits.
  double size = 0;  // A cost that stands for the size of its rows and limits, even if that optimum costs nothing.

  std::size_t bytes() const { return bytes_of(lo, hi, push, costates, forcing); }
};

}  // namespace clqr::core
