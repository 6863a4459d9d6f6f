#pragma once

#include <cstdint>
#include <vector>

#include "clqr/v1/sample.pb.h"

namespace clqr::cli {

// One step of a simulated run.
struct Moment {
  std::uint32_t step = 0;
  std::vector<double> state, output;  // The true ones, before the input acts. The states are the user's own.
  std::vector<double> loads;          // Unmeasured: on the inputs, the outputs and the states.
  std::vector<double> setpoint;       // A free output's is NaN.
  v1::Sample sample;
  v1::Reply reply;
};

}  // namespace clqr::cli
