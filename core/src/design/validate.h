#pragma once

#include "clqr/core/plant.h"

namespace clqr::core {

// Other solvers' users write "no limit" as 1e20 or 1e30.
constexpr double kNoLimit = 1e20;

// Checks each field of the plant, and returns the plant with everything that was absent written out: the model's
// matrices, the names, the operating point, the weights (made symmetric), the bounds, the setpoint and the ranks.
// Throws PlantError.
Plant validated(Plant plant);

}  // namespace clqr::core
