#pragma once

// The interior-point method's work on each limit by itself. The rules of kernels.h hold here too.

namespace clqr::core {

// With y = signal − softness · multiplier, the side of a limit has sign · (bound − y) = slack ≥ 0, and adds sign · dual
// to the multiplier. One whose bound is infinite keeps a slack of 1 and a dual of 0.
struct BarrierSide {
  const double* bound;
  double *slack, *dual, *slack_step, *dual_step;
};

// Arrays with one number for each limit at each step.
struct BarrierView {
  BarrierSide max, min;
  const double* softness;
  const double* per_room;
  double* signal;
  double* multiplier;  // That of which the signal is the plan. The duals come to agree with it.
  double* weight;      // The Newton step changes the multiplier by pull + weight · (the signal's change).
  double* pull;
  double* change;  // Of the signal.
  double* side;    // +1 or −1 if the last step took the limit to bind at its max or min, and else zero.
  int count;
  double proximal;      // A softness that only the step has, which keeps the weights finite.
  double least_weight;  // A smaller one counts as zero.
};

struct BarrierErrors {
  double infeasibility;  // The most by which a slack is more than there is, in units of room.
  double products;       // Σ slack · dual
};

// Along the step, Σ slack · dual grows by length · slope + length² · bend, and μ'Wμ likewise.
struct BarrierStep {
  double longest;  // The length at which the first slack or dual is zero.
  double slope, bend;
  double effort_slope, effort_bend;
};

struct BarrierKernels {
  // Writes the weights and pulls of the Newton step towards slack · dual = centre. If corrected, it allows for the
  // second-order term of the last step.
  BarrierErrors (*pose)(const BarrierView& view, double centre, bool corrected);

  // Given the signals' change, completes the step, and leaves the multipliers' change in `pull`.
  BarrierStep (*complete)(const BarrierView& view);

  // Goes that far along the step.
  void (*advance)(const BarrierView& view, double length);
};

extern const BarrierKernels* barrier_kernels;

}  // namespace clqr::core
