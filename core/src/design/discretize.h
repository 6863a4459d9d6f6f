#pragma once

#include "clqr/core/design.h"

namespace clqr::core {

// The model in discrete time: a continuous one is sampled with a zero-order hold on inputs and disturbances. The names
// are for a refusal. Throws PlantError if the result overflows or the model is too stiff, and DeadlineError.
Model discretized(Model model, const std::vector<std::string>& state_names, Clock::time_point deadline);

}  // namespace clqr::core
