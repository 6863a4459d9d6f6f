#pragma once

#include "clqr/core/plant.h"

namespace clqr::core {

// The model in discrete time: a continuous one is sampled with a zero-order hold on inputs and disturbances.
Model discretized(Model model);

}  // namespace clqr::core
