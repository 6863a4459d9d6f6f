#pragma once

#include "solve/barrier.h"
#include "solve/checker.h"

namespace clqr::core {

// Mehrotra's predictor-corrector method on the limits of a number of steps, which grows until the plan keeps the limits
// after them. An iteration is linear in the steps, and their number hardly depends on how many limits bind. It finds
// the active set; an active-set method then makes the answer exact.
class InteriorPoint {
 public:
  using Algebra = BarrierSystem::Algebra;

  InteriorPoint(const Factorization& f, BlockRiccati& riccati) : system_(f, riccati), change_(f.stride) {}

  // Leaves its estimate of the optimal multipliers. Returns a status if there is none: on a proof, on a budget, or with
  // kNumericalError if the iteration does not converge, as when the limits leave only a sliver of plans. If it resumes,
  // the multipliers are those that the last call left, a step later.
  std::optional<Status> estimate(const Task& task, Multipliers& mu, int steps, Algebra algebra, bool resumes = false);

  // Whether the last call came so near that it knows which limits bind, if only nearly.
  bool knows_active_set() const;

  // Zeroes that estimate on the limits that it takes to be inactive.
  void keep_binding(const Task& task, Multipliers& mu) const;

  std::size_t bytes() const { return system_.bytes() + barrier_.bytes() + change_.bytes() + bytes_of(scratch_); }

 private:
  // A run that stalls near the solution still leaves an estimate. One that is lost leaves none.
  enum class Outcome { kConverged, kStalledNear, kTooFewSteps, kSluggish, kInfeasible, kStopped, kLost };

  BarrierView view(const Task& task);
  Outcome iterate(const Task& task, Multipliers& mu, bool patient);
  std::optional<Outcome> judge(const Task& task, Multipliers& mu, double product, double infeasibility,
                               bool is_rounding);
  double take_step(const Task& task, Multipliers& mu, const BarrierView& rows, double products);
  bool proves(const Task& task, const Buffer& direction);
  bool breaks_tail(const Task& task, Multipliers& mu, double product) const;
  bool presses_late(const Task& task) const;
  int more_steps(const Task& task);

  BarrierSystem system_;
  Barrier barrier_;
  Multipliers change_;
  Buffer scratch_;
  double gap_ = 0;  // Σ slack · dual, as a share of the plan's cost.
};

}  // namespace clqr::core
