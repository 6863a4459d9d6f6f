#pragma once

#include "design/window.h"
#include "solve/meter.h"
#include "solve/multipliers.h"
#include "solve/signal_bounds.h"

namespace clqr::core {

class Checker;
class Prover;

// Errors in units of room. A method works until the first is met, and may settle for the second if rounding stops it.
struct Tolerance {
  double aim = 1e-9;
  double accept = 1e-7;
};

// One problem for a method: find the multipliers that are optimal from x0 within the bounds. Every method has the
// form
//
//     Status solve(const Task& task, Multipliers& mu)
//
// and starts from the multipliers that it is given. It returns kOptimal only if the checker's last verdict, on those
// that it leaves, passes, and kInfeasible only if the prover has a proof.
//
// A task with a window is finite: it has limits on the window's steps alone, and max_horizon is their number.
struct Task {
  const Factorization& f;
  const SignalBounds& bounds;
  const double* x0;  // Padded.
  double lq_cost;    // ½ x0'P x0, or the course's. With a window, it includes the ½ |z|² of the plan that has no
                     // multipliers.
  Tolerance tolerance;
  int max_horizon;
  Meter& meter;
  Checker& checker;
  Prover& prover;

  const Window* window = nullptr;
  const double* price = nullptr;  // With a window: each step's cost falls by price'signal. Padded.
  double least_effort = 0;        // With a window: see Checker::effort.

  // The cost that the methods measure their progress against.
  double size() const { return lq_cost + (bounds.course != nullptr ? bounds.course->size : 0); }
};

}  // namespace clqr::core
