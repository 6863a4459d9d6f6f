#pragma once

#include <optional>
#include <span>

#include "control/needed_inputs.h"
#include "control/steady_solver.h"

namespace clqr::core {

// Chooses the target, by the priorities of SteadySolver. What is decided here is the insets.
//
//   - With target.margin, every limit has that inset.
//   - A setpoint that a steady state within the limits attains has none.
//   - Any other has a small margin from the limits on states, and a reserve on the inputs that a mode needs. It lies on
//     the other limits of inputs.
class TargetSelector {
 public:
  // A margin other than zero takes the place of the plant's.
  explicit TargetSelector(const Problem& problem, double margin = 0);

  // The load is on the state, and the offset is y − Cx. Chooses anew only if something differs from the last call, and
  // says whether it did.
  bool update(std::span<const std::optional<double>> setpoint, const Vector& load, const Vector& offset);

  // The problem's limits have changed.
  void forget() { known_ = false; }

  // These two change the target until the next update. The first takes a least value for each one-way quantity, and the
  // second limits on inputs that turned out not to be fit for holding.
  void keep_within_reach(const Vector& least);
  void keep_clear_of(std::span<const int> limits);

  const Setpoint& setpoint() const { return solver_.setpoint(); }
  const Target& target() const { return target_; }

  // The target as (x, u), and its value of each of the problem's limits.
  const Vector& point() const { return chosen_.point; }
  double at_rest(Index limit) const { return chosen_.values(limit); }

  // The target's distance from a side of a limit. It is negative if it breaks the limit, and zero within rounding.
  double room(Index limit, Side side) const;

  // The room that a side of a limit gets by being widened to the target, or zero if it is not widened.
  double widening(Index r, Side side) const;

  // The first hard limit that the target breaks, if any. No steady state then keeps them all.
  const std::optional<LimitSide>& unmet() const { return unmet_; }

  // Whether that is a limit on inputs: the load is more than they can bear.
  bool overloaded() const { return overloaded_; }

  // Whether the numbers were too large to find a target; it is then the operating point.
  bool failed() const { return failed_; }

  // Whether the limits on inputs that the target lies on have a price.
  bool is_held_back() const { return margin_ == 0 && limited_ && !meets_setpoint_; }

  // Whether the limit stands in the way of something that the target is chosen for, and whether any does other than
  // those on inputs themselves.
  bool is_obstacle(Index limit) const { return obstacles_[limit].has_value(); }
  bool only_inputs_hold_back() const { return only_inputs_; }

  // As (x, u): the target if there were no limits, and if there were none on inputs.
  const Vector& unlimited() const { return unlimited_.point; }
  const Vector& with_unlimited_inputs();

  // Removes the limits on inputs that a mode needs from the list.
  void remove_needed(std::vector<int>& limits);

  // The limits on inputs that a mode needs and on which the target leaves less than the reserve.
  const std::vector<int>& short_of_reserve();

  // Whether the target stays inside this limit because of a reserve or a margin.
  bool has_inset(Index limit) const { return solver_.inset(limit).max > 0; }

  // Whether the setpoint has been out of reach since it could last be met with the reserve.
  bool keeps_reserve() const { return keeps_reserve_; }
  void set_keeps_reserve(bool keeps);

  std::size_t bytes() const { return solver_.bytes() + 3 * bytes_of(chosen_.values, chosen_.point); }

 private:
  void choose();
  void choose_with_margin();
  void set_plants_margins(double margin);
  void set_small_margins();
  bool add_reserves();
  void settle();
  bool keeps_hard_limits(double share_of_insets) const;
  void describe();
  void find_obstacles();
  void name_limits_in_the_way();

  const Problem& problem_;
  double margin_;
  SteadySolver solver_;
  NeededInputs needs_;
  bool known_ = false;
  bool plants_own_ = false;  // The last setpoint was.
  Vector load_, offset_;
  bool keeps_reserve_ = false;

  Steady unlimited_, chosen_, trial_;
  bool limited_ = false;  // The chosen one is not the unlimited one.
  bool trial_lifts_inputs_ = false;
  bool barely_moved_ = false;  // A target that met the setpoint was moved into reach, by next to nothing.
  std::vector<std::optional<SteadySolver::Obstacle>> obstacles_;
  std::vector<int> tight_, needed_;

  Target target_;
  std::optional<LimitSide> unmet_;
  bool overloaded_ = false;
  bool failed_ = false;
  bool meets_setpoint_ = false;
  bool only_inputs_ = false;
};

}  // namespace clqr::core
