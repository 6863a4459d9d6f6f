#pragma once

#include "design/problem.h"

namespace clqr::core {

// Throws PlantError if no input lies strictly inside the limits on inputs.
InputSet find_input_set(const Problem& problem, Clock::time_point deadline);

}  // namespace clqr::core
