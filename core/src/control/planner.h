#pragma once

#include "control/holds.h"
#include "control/plan.h"
#include "solve/solver.h"

namespace clqr::core {

// Solves a sample's problem in the regime that its setpoint and target call for.
//
// With nothing to hold, that is the solver's infinite problem. Otherwise the solver gets a window, and the law that
// holds the inputs is followed from its end. The plan is optimal if that law keeps every limit for ever, and no held
// limit's multiplier ever changes sign. Until it does, the window grows to where that law, clipped, settles.
class Planner {
 public:
  Planner(const Problem& problem, const Budget& budget);

  // Starts a sample, which makes do without the regimes that outlast its patience.
  void start(std::span<const std::optional<double>> setpoint, Patience patience, bool cold);

  // Takes up a target. False if the inputs that it lies on, which are then in unfit(), cannot be held.
  bool aim(TargetSelector& selector, const TargetLimits& limits);
  std::span<const int> unfit() const { return unfit_; }

  // Whether the sample lacks a regime, and so can have no optimal plan.
  bool makes_do() const { return makes_do_; }

  Task task(const SignalBounds& bounds, const double* x0, Meter& meter, Tolerance tolerance = {}) {
    return solver_.task(regime_->free(), bounds, x0, meter, tolerance);
  }

  // As the solver's, for a task from above.
  Status solve(const Task& task, Method method, Multipliers& mu);
  Status solve_first_steps(const Task& task, int steps, Multipliers& mu);

  // After an optimal solve.
  struct Optimum {
    Trajectory plan;
    double cost;
    int horizon;
    int binding_steps;  // After these, only held limits have multipliers.
  };
  Optimum optimum(const Task& task, const Multipliers& mu, int least_steps);

  // The rows (p_i, z_i) of the plan for any multipliers, after which the law follows. Valid until the next solve.
  Trajectory costates(const Task& task, const Multipliers& mu);

  // The steady state, as (x, u), from which the cost with its prices is measured.
  void find_centre(const TargetSelector& selector, Vector& centre) const;

  const std::shared_ptr<const Factorization>& free_law() const { return regime_->weighting.factorization; }

  // The law after a plan, and its cost to go.
  const Factorization& law() const { return *regime_->tail; }
  void describe_law(const Factorization& designs, Law& law) const;
  const Holds& holds() const { return holds_; }
  bool holds_inputs() const { return !regime_->key.held.empty(); }

  int max_horizon() const { return holds_.empty() ? solver_.max_horizon() : longest_window_; }
  int longest_window() const { return longest_window_; }
  Solver& solver() { return solver_; }
  std::size_t bytes() const;

 private:
  bool find_regime();
  void use(std::shared_ptr<const Regime> regime);
  void count_tables();
  int window_for(int steps) const;
  Task within(const Task& task, int steps, Multipliers& mu) const;
  Status solve_in_windows(const Task& task, Method method, Multipliers& mu);
  const double* window_end(const Task& task) const;
  int steps_to_settle(const Task& task);
  Verdict check_law(const Task& task);
  bool revise_holds();
  Optimum held_optimum(const Task& task, const Multipliers& mu, int least_steps);
  void run_on(const Task& task, int steps);

  const Problem& problem_;
  Solver solver_;
  int longest_window_;
  Holds holds_;
  RegimeKey key_;
  Patience patience_;
  bool makes_do_ = false;
  std::shared_ptr<const Regime> free_;    // With this sample's weights, and nothing held.
  std::shared_ptr<const Regime> regime_;  // The one in use, whose tail is never null.
  std::size_t counted_ = 0;               // Its memory, when the store last counted it.
  std::vector<int> unfit_;

  int window_ = 0;  // The steps of the last solve's.
  SignalBounds law_bounds_;
  Checker law_checker_;
  Multipliers scratch_;
  Buffer signals_, costates_;
};

}  // namespace clqr::core
