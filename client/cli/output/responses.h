#pragma once

#include <vector>

#include "clqr/v1/plant.pb.h"

// How a design's outputs answer a unit step. Each result has a row for each output, with an entry for each input and
// then each measured disturbance.
namespace clqr::cli {

struct Gain {
  int integrations = 0;  // 0: the output comes to rest. 1: it ramps. 2: it grows faster than that.
  double value = 0;      // Its change at rest, or its slope per sample.
};

std::vector<std::vector<Gain>> steady_gains(const v1::Design& design);

// From the step on, for as many samples as show the slowest mode.
std::vector<std::vector<std::vector<double>>> step_responses(const v1::Design& design);

}  // namespace clqr::cli
