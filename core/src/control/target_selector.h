#pragma once

#include <optional>
#include <span>

#include "design/hierarchy.h"
#include "design/problem.h"
#include "solve/corridor.h"

namespace clqr::core {

// Chooses the target, and sets out the limits as seen from it. In order of priority, the steady state
//
//   1. keeps the hard limits on inputs, and then the other hard limits, each with its margin;
//   2. keeps the soft limits, and then their margins;
//   3. is nearest the setpoint, rank by rank;
//   4. is nearest the operating point.
class TargetSelector {
 public:
  explicit TargetSelector(const Problem& problem);

  // Solves anew only if the setpoint or the push on the state differs from the last call's, and says whether it did.
  bool update(std::span<const std::optional<double>> setpoint, const Vector& push, Target& target);

  // The first hard limit that the target does not lie strictly inside, if any. No steady state then does.
  const std::optional<LimitSide>& unmet() const { return unmet_; }

  // Whether the numbers were too large to find a target; it is then the operating point.
  bool failed() const { return failed_; }

  // Whether a limit on inputs keeps the target from the setpoint.
  bool input_limited() const { return input_limited_; }

  // The limits about the target. One that the target breaks is widened to hold it, plus the margin.
  const Corridor& corridor() const { return corridor_; }

  // The value at the target of each of the problem's limits.
  double at_rest(Index limit) const { return values_(limit); }

  std::size_t bytes() const { return hierarchy_.bytes() + bytes_of(base_, values_) + 4 * bytes_of(corridor_.lo); }

 private:
  void set_goals(double margin);
  bool select(double margin);
  void describe(Target& target);
  void set_corridor(const Target& target, double margin);

  const Problem& problem_;
  Hierarchy hierarchy_;
  Corridor corridor_;
  bool known_ = false;
  bool plants_own_ = false;  // The last setpoint was.
  Setpoint setpoint_;
  Vector push_;
  Vector anchor_, steady_;  // (x, u) at t = 0, and at the target.
  Vector base_, values_;    // The quantities at those two.
  std::optional<LimitSide> unmet_;
  bool failed_ = false;
  bool input_limited_ = false;
};

}  // namespace clqr::core
