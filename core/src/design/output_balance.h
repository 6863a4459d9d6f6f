#pragma once

#include <span>

#include "design/problem.h"

namespace clqr::core {

// The weights are target.weight, or else the cost's: cost.output, and cost.Q where the outputs are the states. The
// setpoint matters only by which outputs it leaves free, and only if there are combinations.
OutputBalance balance_outputs(const Problem& problem, std::span<const std::optional<double>> setpoint);

}  // namespace clqr::core
