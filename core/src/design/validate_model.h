#pragma once

#include "design/field_checks.h"

namespace clqr::core {

// A transfer model has no states of the user's own.
struct ModelSizes {
  Size states, inputs, outputs, disturbances;
};

// Checks the model, and writes out C, Bd, Dd and input_delay, or disturbance_transfer. No delay may be longer than so
// many samples. Throws PlantError.
ModelSizes check_model(Model& model, Index longest_delay);

// The dense matrices of a longer delay would take minutes to factor.
constexpr Index kLongestDelay = 2000;

}  // namespace clqr::core
