#pragma once

#include <limits>

namespace clqr::core {

// How far a long solve has come, besides its multipliers. After a sample that ran out of time, the next goes on from
// here.
struct Progress {
  // Of the Newton method: the fewest limits that an iteration has changed, and the iterations that gained no ground.
  int fewest_changes = std::numeric_limits<int>::max();
  double setbacks = 0;

  enum class Stage {
    kNewton,   // From whatever start it was given.
    kBarrier,  // The interior-point method has taken over, and still has its iterate.
    kMending,  // It has handed an active set back to the Newton method.
  };
  Stage stage = Stage::kNewton;
};

}  // namespace clqr::core
