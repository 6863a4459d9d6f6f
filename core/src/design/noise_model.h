#pragma once

#include "design/problem.h"

namespace clqr::core {

// The estimator's options with nothing absent.
struct NoiseModel : EstimatorOptions {
  Vector input_noise;  // White, and added to each input ahead of its dead time.
};

// How far the cost lets each output move: a scale that follows its units.
Vector output_scales(const Problem& problem);

// Fills in what the user left out, in a way that does not depend on units. With `for_slow_lags`, very slow lags count
// as integrators, which now and then gives drifts that the outputs cannot tell apart.
NoiseModel choose_noise_model(const Problem& problem, bool for_slow_lags);

}  // namespace clqr::core
