#pragma once

#include "design/problem.h"

namespace clqr::core {

// The estimator's options with nothing absent.
struct NoiseModel : EstimatorOptions {
  Vector input_noise;  // White, and added to each input ahead of its dead time.
};

// How far the cost lets each output move: a scale that follows its units.
Vector output_scales(const Problem& problem);

// Fills in what the user left out, in a way that does not depend on units.
NoiseModel choose_noise_model(const Problem& problem);

}  // namespace clqr::core
