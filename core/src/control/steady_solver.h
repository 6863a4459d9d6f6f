#pragma once

#include <optional>
#include <span>

#include "design/hierarchy.h"
#include "design/problem.h"

namespace clqr::core {

struct Steady {
  explicit Steady(const Problem& problem);

  Vector t;       // Its coordinates in SteadyStates::basis.
  Vector point;   // (x, u)
  Vector values;  // Of SteadyStates::quantities.
  bool found = false;
};

// Finds the steady state that, in order of priority,
//
//   1. keeps the pinned inputs, the inputs' own limits, the rows on inputs, and then the other hard limits;
//   2. can be reached by the one-way quantities;
//   3. keeps the insets of the other hard limits, and then those of the limits on inputs;
//   4. keeps the soft limits, and then their insets;
//   5. is nearest the setpoint, rank by rank: first in the outputs that have a weight, and then in the rest;
//   6. is nearest the operating point: first in the inputs as cost.R measures them, and then in spans.
class SteadySolver {
 public:
  // Pinned inputs stay pinned in every scope.
  enum class Scope { kNoLimits, kNoLimitsOnInputs, kAllLimits };

  explicit SteadySolver(const Problem& problem);

  // Starts on a setpoint, a load on the state and an offset y − Cx, with no insets, and with every steady state in
  // reach.
  void pose(std::span<const std::optional<double>> setpoint, const Vector& load, const Vector& offset);
  const Setpoint& setpoint() const { return setpoint_; }

  // How far inside each side of a limit the steady state should stay.
  BySide& inset(Index limit) { return insets_[limit]; }
  const BySide& inset(Index limit) const { return insets_[limit]; }

  // Whether the hard limits' insets take those limits' own place in the order.
  void put_insets_first(bool first) { insets_first_ = first; }

  // The least value that the steady state may give a one-way quantity.
  double& least(Index quantity) { return least_(quantity); }

  // Leaves one limit out altogether, if asked.
  void solve(Scope scope, Steady& steady, Index without = -1);

  // False if it lies so far off in one direction that rounding hides where it is against the limits.
  bool resolves(const Steady& steady) const;

  // Whether it keeps every limit and inset, and is within reach.
  bool allows(const Steady& steady) const;
  bool meets_setpoint(const Steady& steady) const;

  // Whether the first is nearer the setpoint than the second, by more than rounding.
  bool is_nearer(const Steady& first, const Steady& second) const;

  // The error that rounding may have left in a quantity's value.
  double rounding(const Steady& steady, Index quantity) const;

  // What stood in the last solve's way: the side of a limit or of its inset, and whether it was the setpoint's way
  // rather than that of something more urgent.
  struct Obstacle {
    Side side;
    bool to_setpoint;
  };
  std::optional<Obstacle> obstacle(Index limit) const;
  bool reach_is_obstacle(Index quantity) const;

  std::size_t bytes() const { return hierarchy_.bytes() + bytes_of(normals_, sizes_, insets_, base_, anchor_); }

 private:
  // The numbers of the goals, which are those of their normals but for the insets. The quantities' come first.
  Index one_way_goal(Index k) const { return base_.size() + k; }
  Index input_goal(Index k) const { return one_way_goal(least_.size()) + k; }
  Index combination_goal(Index k) const { return input_goal(input_root_.rows()) + k; }
  Index inset_goal(Index limit) const { return normals_.cols() + limit; }

  void set_normal(Index goal, const Eigen::RowVectorXd& row);
  void set_combinations();
  void set_goal(Index goal, int level, double lo, double hi, double weight, Index normal);
  void set_wishes();
  void set_limits(Scope scope, Index without);
  double miss_at(int level, const Vector& t) const;

  const Problem& problem_;
  Matrix input_root_;  // F'F = cost.R
  Matrix normals_;
  Vector sizes_;  // Of each normal's row, in balanced units.
  Hierarchy hierarchy_;
  Setpoint setpoint_;
  std::optional<OutputBalance> balance_;  // Absent: the problem's.
  Vector anchor_;                         // (x, u) at t = 0.
  Vector offsets_;                        // Of the quantities.
  Vector base_;                           // The quantities there.
  double load_ = 0;                       // The anchor's distance from the operating point, in balanced units.
  double least_way_;                      // The narrowest limit's span, likewise. Zero if no limit has one.
  Vector magnitudes_;                     // Of the terms of each quantity at the operating point.
  std::vector<BySide> insets_;
  bool insets_first_ = false;
  Vector least_;
};

}  // namespace clqr::core
