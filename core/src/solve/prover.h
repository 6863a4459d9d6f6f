#pragma once

#include "solve/task.h"

namespace clqr::core {

// Proves that no inputs keep the hard limits and bring the state to the target.
//
// Take any multipliers μ on the hard limits, and open-loop costates q_i = A'q_(i+1) + E'μ_i that tend to zero. With
// ρ_i = B'q_(i+1) + F'μ_i, every trajectory that reaches the target has
//
//     q_0'x_0 + Σ ρ_i'u_i = Σ μ_i'signal_i ≤ Σ μ_i'bound_i.
//
// So there is none if the left side exceeds the right for every choice of inputs in their box. Limits in conflict give
// such a μ with q = 0 after its last step. An unstable mode out of reach gives a q that decays along that mode for
// ever. Where an input has no box, its ρ must vanish up to rounding.
class Prover {
 public:
  // Starts on a task. True if a real unstable mode already grows faster than the inputs can pull it back.
  bool begin(const Task& task);

  // Tries to build a proof from multipliers that are running away, or from the direction in which they do.
  bool proves(const Task& task, const Multipliers& direction);

  // As proves, for the multipliers that were last checked, if their cost has grown enough to be worth a try.
  bool suspects(const Task& task, const Multipliers& mu);

  // Whether multipliers with that effort have. If so, the next try will take more.
  bool is_worth_a_try(const Task& task, double effort);

  // After a proof: the unstable modes' part of q_0, as η in UnstableModes. Zero if the proof needs none.
  const Vector& runaway() const { return runaway_; }

  std::size_t bytes() const { return mu_.bytes() + bytes_of(costates_, rows_); }

 private:
  // The left side at its least, minus the right side, and the sum of the sizes of the terms.
  struct Gap {
    double value = 0, size = 0;
    void add(double term);
  };

  bool select(const Task& task, const Multipliers& direction);
  void find_terms(const Task& task);
  bool holds(const Task& task, bool for_ever);
  void sweep_stable_part(const Task& task, Index k, Gap& gap);
  bool add_inputs(const Task& task, int step, const double* rho, Gap& gap) const;
  bool add_tail(const Task& task, Gap& gap);

  double tried_at_ = 0;  // The effort of the last attempt.
  Multipliers mu_{0};
  Buffer costates_;  // For each step, the stable part of ρ and what the stable part leaves to the unstable one.
  Buffer rows_;
  Vector runaway_, eta_, next_, rho_, terms_;
};

}  // namespace clqr::core
