#pragma once

#include "clqr/core/plant.h"

namespace clqr::core {

// Checks each field of the plant, and returns the plant with everything that was absent written out: C, Bd, the names,
// the operating point, the weights (made symmetric), the bounds, the setpoint and the ranks. Throws PlantError.
Plant validated(Plant plant);

}  // namespace clqr::core
