#pragma once

#include "design/variant.h"

namespace clqr::core {

// An entry's limits under a sample's.
safe::Range tightened(const Bounds& plants, const SampleBounds& samples, Index entry);

// Whether a sample has limits of its own, or an input in manual.
bool has_orders(const Sample& sample);

// What a sample's limits and manual flags make of each input.
class Orders {
 public:
  struct Input {
    safe::Range range, rate;  // What a safe input keeps.
    safe::Range reach;        // Where it can be at any step from now on.
  };

  explicit Orders(const Problem& problem);

  // The previous input may be null only if the sample needs none.
  void read(const Sample& sample, const double* previous);

  const Input& input(Index j) const { return inputs_[j]; }
  const VariantKey& roles() const { return roles_; }

 private:
  const Limits& limits_;
  std::vector<Input> inputs_;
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
