#pragma once

#include <limits>

namespace clqr::core {

// How far a long solve has come, besides its multipliers. After a sample that ran out of time, the next goes on from
// here.
struct Progress {
  // Of the Newton method: the fewest limits that an iteration has changed, and the iterations that gained no ground.
  int fewest_changes = std::numeric_limits<int>::max();
  double setbacks = 0;

  bool in_barrier = false;     // The interior-point method has taken over, and still has its iterate.
  bool after_barrier = false;  // It has handed back an active set.
};

}  // namespace clqr::core
