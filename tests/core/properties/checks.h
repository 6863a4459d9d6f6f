#pragma once

#include <gtest/gtest.h>

#include "tests/core/properties/reference.h"

namespace clqr::core::test {

// A copy of a reply that outlives the next sample. Inputs and states have one column per step.
struct Answer {
  explicit Answer(const Reply& reply);

  // Back in the units that the scenario had before in_units.
  Answer(const Reply& reply, const Units& units);

  Status status;
  std::string message;
  Matrix inputs, states;
  Vector target_state, target_input;
  bool reached;
  int horizon;
  double cost;
  Matrix law;  // Empty if it is the design's K.
  int held;
};

// The reply of a new controller.
Answer solve_cold(const Scenario& scenario, Method method = Method::kAuto);

// Every input of the plan is finite, and keeps the input limits, the rate limits and the hard rows on inputs alone.
testing::AssertionResult is_safe(const Scenario& scenario, const Answer& answer);

// The states follow from the inputs, the cost is the plan's, and every hard limit holds for ever.
testing::AssertionResult keeps_limits(const Scenario& scenario, const Answer& answer);

// Safe, and either the reference's optimal plan and cost, or infeasible as the reference is.
testing::AssertionResult agrees(const Scenario& scenario, const Answer& answer, const Solution& reference);

// The same status and target and, if optimal, the same plan and cost.
testing::AssertionResult same(const Answer& one, const Answer& other);

}  // namespace clqr::core::test
