#pragma once

#include "clqr/core/design.h"

namespace clqr::core {

// What the states of a whole model are: first the dynamic ones, and then the past values of the sources, which are the
// inputs followed by the measured disturbances.
struct Layout {
  struct Past {
    int source;
    int age;  // In samples, from 1.
  };

  int own = 0;  // The user's states: all the dynamic ones of a state-space model, and none of a transfer model.
  int dynamic = 0;
  std::vector<Past> past;  // By source, newest first.

  // Equal for two models whose dynamic states mean the same. Stored estimates are matched by it.
  std::vector<double> signature;

  bool is_transfer() const { return own == 0; }
};

// Replaces the model of a validated plant with the whole discrete one, in seconds, and widens all that refers to the
// states. Throws PlantError and DeadlineError.
Layout make_whole(Plant& plant, Clock::time_point deadline);

}  // namespace clqr::core
