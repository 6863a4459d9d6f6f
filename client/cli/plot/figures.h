#pragma once

#include <span>
#include <string>
#include <vector>

#include "client/cli/plot/figure.h"
#include "client/cli/simulation/moment.h"
#include "clqr/v1/control.pb.h"

namespace clqr::cli {

// Collects a plant's outputs, its limited states, its inputs and its disturbances, step by step.
class PlantFigure {
 public:
  PlantFigure(const v1::Session& session, std::size_t expected_steps);

  void add_state(std::span<const double> state, std::span<const double> outputs, std::span<const double> setpoint);
  void add_input(std::span<const double> input);

  // The limits that the sample gives that step.
  void add_limits(const v1::Sample& sample, std::size_t step);

  // A step of a run, with the estimates and the solver's work.
  void add(const Moment& moment);

  Figure finish(std::string subtitle) &&;

 private:
  // An unmeasured load has a panel only if it is ever there, or is estimated.
  struct Load {
    Panel panel;
    bool shown = false;
  };

  Range output_range(const v1::Sample& sample, std::size_t output, std::size_t step) const;

  v1::Limits limits_;
  bool estimates_;
  bool outputs_are_states_;
  Figure figure_;
  Section outputs_{"Outputs"}, states_{"States with limits"}, inputs_{"Inputs"}, disturbances_{"Disturbances"},
      solver_{"Solver"};
  std::vector<Load> loads_;  // On the inputs, the outputs and the states.
  std::vector<std::size_t> limited_states_;
  bool is_run_ = false;
};

// A plan, and after an optimal one its law until the plant has settled.
Figure plan_figure(const v1::Session& session, const v1::Sample& sample, const v1::Reply& reply);

}  // namespace clqr::cli
