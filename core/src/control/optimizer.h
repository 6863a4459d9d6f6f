#pragma once

#include "control/course_setter.h"
#include "control/fallback.h"
#include "control/loads.h"
#include "control/orders.h"
#include "control/reach.h"

namespace clqr::core {

// Turns a known state into a reply, for one role of each input: finds the target, solves, checks the plan, and falls
// back on a safe one if that fails.
class Optimizer {
 public:
  // The sample in hand.
  struct Now {
    const Sample& sample;           // With an outlook, its last.
    const Outlook* outlook;         // Null if nothing is going to change.
    std::span<const double> state;  // Of the whole model.
    const double* previous;         // Null if unknown.
    Loads& loads;
    const Orders& orders;  // Read only by an optimizer that takes orders.
    bool suits_roles;      // False if the orders call for another variant, which is not to be had.
    Meter& meter;
    Patience patience;
    bool may_give_up;
  };

  // The variant may be null, and so may its problem. Without `takes_orders`, the limits are always the plant's.
  Optimizer(const Problem& plants, std::shared_ptr<const Variant> variant, bool takes_orders, const Budget& budget);

  // Null if the sample may give up, and has run out of patience. The reply lacks its estimate, outputs and effort.
  Reply* step(const Now& now);

  bool takes_orders() const { return in_force_ != nullptr; }
  const Variant* variant() const { return variant_.get(); }

  // These use the memory's multipliers and reserve.
  void save(Memory& memory) const;
  void restore(const Memory& memory);
  void inherit(const Optimizer& other);

  std::size_t bytes() const;

 private:
  void follow_limits(const Orders* scheduled);
  std::span<const std::optional<double>> setpoint_of(const Sample& sample);
  const Vector& load_of(const Now& now);
  void shift(const Multipliers& last, Multipliers& mu) const;
  bool choose_target(const Now& now, std::span<const std::optional<double>> setpoint);
  void aim(const Now& now, bool is_new);
  void measure_from_target(const Now& now, bool is_new);
  bool fit_course(const Now& now);
  const Task& set_task(const Now& now);
  bool can_keep_input_limits(const Now& now);
  Status solve(const Now& now, bool ramps_back);
  Status solve_within_reach(const Now& now, Method method);
  bool makes_do(const Now& now) const { return planner_.makes_do() || !now.suits_roles; }
  int least_steps(const Now& now) const;
  Trajectory accept(const Now& now);
  Trajectory fall_back(const Now& now);
  void explain(const Now& now);
  void admit_fault();

  const Problem& plants_;
  std::shared_ptr<const Variant> variant_;
  std::unique_ptr<LimitsInForce> in_force_;
  const Problem& problem_;
  const Factorization& f_;
  Budget budget_;
  bool warm_ = false;      // Whether last_mu_ comes from an earlier sample.
  int binding_steps_ = 0;  // Of an optimal plan's multipliers, those that are worth keeping.
  Buffer x0_;
  Vector probe_;
  Setpoint setpoint_;  // These three are for a variant with lost modes.
  Vector load_, frozen_;
  Multipliers mu_, last_mu_;
  Reply reply_;
  TargetSelector target_;
  TargetLimits limits_;
  safe::SafeInput safe_;
  PlanWriter writer_;
  Planner planner_;
  std::optional<Task> task_;
  const Orders* scheduled_ = nullptr;  // The sample's, if its limits on inputs vary by step.
  std::unique_ptr<CourseSetter> courses_;
  int course_steps_ = 0;             // Of the outlook's, those that the sample can afford,
  std::optional<Status> cut_short_;  // and the budget that stops it there.
  std::unique_ptr<Reach> reach_;
  std::unique_ptr<Fallback> fallback_;
  Multipliers shifted_{f_.stride};

  // A solve that a budget cut short leaves its work in last_mu_ and its progress. Its plan may have come from other
  // multipliers.
  bool resumes_ = false;
  Progress progress_;
  Multipliers played_{f_.stride};
};

}  // namespace clqr::core
