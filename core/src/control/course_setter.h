#pragma once

#include "control/orders.h"
#include "control/planner.h"

namespace clqr::core {

// Turns a preview into a course about the target of its last rows.
//
// Step i's cost is measured from a reference: the trajectory's row, or else the steady state for that row's setpoint
// and disturbance, without limits. Beside the cost from the target, that is a term linear in the signal. It acts as a
// multiplier does, so one backward sweep gives the feedforward.
class CourseSetter {
 public:
  explicit CourseSetter(const Problem& problem);

  // The multiplications that one step takes, roughly.
  static double work_per_step(const Factorization& f) { return 4.0 * f.stride * (f.n + f.m); }

  // The planner has taken up the selector's target. The orders may be null if the sample has none. Steps after the
  // given ones are taken to be as the last rows.
  const Course& set(const Outlook& outlook, const Orders* orders, int steps, const TargetSelector& selector,
                    const Planner& planner, const SignalBounds& bounds, const double* x0);

  std::size_t bytes() const;

 private:
  // How each row of a table differs from its last.
  struct Changes {
    Buffer values;
    int rows = 0;
  };

  void study(const std::shared_ptr<const Factorization>& f, const Setpoint& setpoint);
  void set_limits(const Outlook& outlook, const Orders* orders, const TargetSelector& selector,
                  const SignalBounds& bounds);
  void set_references(const Outlook& outlook, const TargetSelector& selector, const Planner& planner);
  void find_changes(const Table& table, Changes& changes) const;
  void add_effect(const PackedMatrix& effect, const Changes& changes, int first_row, Buffer& rows) const;
  void sweep(const Factorization& f);
  void set_cost(const Factorization& f, const double* x0);

  const Problem& problem_;
  int stride_;

  // These depend on the weights and on which outputs are free.
  std::shared_ptr<const Factorization> studied_;
  std::vector<bool> free_;
  PackedMatrix stage_;         // The weight on (x, u), moves aside.
  PackedMatrix per_setpoint_;  // Of the steady state (x, u) without limits, as is the next.
  PackedMatrix per_disturbance_;
  PackedMatrix pushes_;        // On a step's signal, by its own disturbance
  PackedMatrix later_pushes_;  // and by the next step's.
  PackedMatrix by_reference_;  // On a step's costates, as is the next.
  PackedMatrix by_disturbance_;

  Course course_;
  int pushed_ = 0;  // Its steps that have a push.
  Changes setpoint_changes_, disturbance_changes_;
  Vector centre_;
  Buffer references_, gradients_;  // A row for each step.
};

}  // namespace clqr::core
