#pragma once

#include "control/outlook.h"
#include "design/variant.h"

namespace clqr::core {

// Whether a sample has limits of its own, or an input in manual.
bool has_orders(const Sample& sample);

// What a sample's limits and manual flags make of each input.
class Orders {
 public:
  struct Input {
    safe::Range range, rate;  // What a safe input keeps.
    safe::Range reach;        // Where the plan may take it.
  };

  explicit Orders(const Problem& problem);

  // With an outlook, the sample is its last. The previous input may be null only if the sample needs none.
  void read(const Sample& sample, const Outlook* outlook, const double* previous);

  // For ever, after any steps that have limits of their own.
  const Input& input(Index j) const { return inputs_[j]; }

  // The steps that have. Their reach is the part of the range from which the later ranges can still be kept.
  int steps() const { return steps_; }
  const Input& input(Index j, int step) const {
    return step < steps_ ? schedule_[step * inputs_.size() + j] : inputs_[j];
  }

  // Has an input made safe for that step, and for those after it.
  void set_step(int step, safe::SafeInput& safe) const;

  const VariantKey& roles() const { return roles_; }

  std::size_t bytes() const { return bytes_of(schedule_); }

 private:
  void schedule(Index j, const Outlook& outlook, bool manual);
  safe::Range after_schedule(Index j, double previous) const;

  const Limits& limits_;
  std::vector<Input> inputs_, schedule_;
  int steps_ = 0;
  VariantKey roles_;
};

// A controller's own copy of a problem, whose limits follow the samples.
class LimitsInForce {
 public:
  explicit LimitsInForce(const Problem& original) : original_(original), problem_(original) {}

  const Problem& problem() const { return problem_; }

  // Says whether a limit has changed. If the problem is not that of the orders' roles, the inputs that have one are
  // kept safe, but not planned for.
  bool impose(const Sample& sample, const Orders& orders, bool suits_roles);

  // An input that may move one way only could never come back, so it must not pass its target. Adds that limit.
  bool stop_at(const Vector& target, const Orders& orders);

 private:
  void set(Index r, safe::Range range);

  const Problem& original_;
  Problem problem_;
  bool changed_ = false;
};

}  // namespace clqr::core
