#pragma once

// The Newton method's work on each limit by itself. The rules of kernels.h hold here too.

namespace clqr::core {

// Arrays with one number for each limit at each step.
struct NewtonView {
  const double *lo, *hi, *softness, *per_room;
  const double *signal, *multiplier;  // Those of the last check, from which each step is measured.
  double* side;                       // +1 or −1 if the row is active at its max or min, and else zero.
  double *weight, *pull;              // The step changes the multiplier by pull + weight · (the signal's change).
  double *least, *most;               // The bounds of that change, for the rows that can be clipped.
  const double* step;                 // The signal's change.
  double* next;                       // The multiplier after it.
  double* broken;                     // The side on which the row may enter, or zero.
  int count;
};

struct NewtonChanges {
  int count;        // The rows that have changed sides.
  int last_active;  // Or zero.
};

struct NewtonKernels {
  // Poses the step that takes each active row to its limit, and each other row's multiplier to zero. An active row gets
  // the proximal softness besides its own. A hard row is clipped once it is broken by that share of its room.
  void (*pose)(const NewtonView& view, double proximal, double clipped);

  // Given the step, leaves the multipliers' change in `pull`, and marks the rows that it breaks by more than that share
  // of their room. Lists the rows whose multipliers get the wrong sign, and returns their number.
  int (*complete)(const NewtonView& view, double entering, int* wrong);

  // Drops the rows whose next multiplier has the wrong sign, and takes in the broken ones if asked.
  NewtonChanges (*revise)(const NewtonView& view, bool takes_in);
};

extern const NewtonKernels* newton_kernels;

}  // namespace clqr::core
