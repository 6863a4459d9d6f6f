#pragma once

#include "design/problem.h"

namespace clqr::core {

// The limits that make an input safe, with the inputs' own limits as the hull.
InputSet find_input_box(const Problem& problem);

// Shrinks the hull to what the linear rows leave. Throws PlantError if they leave no input, and DeadlineError.
void narrow_to_rows(const Problem& problem, InputSet& set, Clock::time_point deadline);

}  // namespace clqr::core
