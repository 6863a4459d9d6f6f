#pragma once

#include "design/riccati.h"
#include "kernels/storage.h"

namespace clqr::core {

// What the LQ law does from a state x on, for ever. Nothing here depends on the values of the limits.
//
// Write x in a basis, ξ = basis·x, of the closed loop's modes if they are well separated. The signal that one basis
// vector causes stays, at all later steps, in a range that is found once. Summing the ranges gives
//
//     every later signal ∈ centre·x ± radius·|ξ|.
//
// The states for which that lies inside the limits are the paper's set S. As the ranges are one-sided where a mode
// does not oscillate, the set is reached early even when the target lies close to a limit.
struct Tail {
  int block_steps = 0;
  PackedMatrix block;  // Maps x to the next block_steps signals, `stride` apart.
  PackedMatrix basis, centre, radius;

  // Whether the state is in the set S.
  bool encloses(const BoundsView& bounds, const double* state, double* scratch) const {
    return kernels->encloses(bounds, basis.panel(), centre.panel(), radius.panel(), state, scratch);
  }
};

// `closed` maps the state to the signal under the LQ law; its first rows give the next state.
Tail bound_tail(const Matrix& closed, const std::vector<int>& limited, const LqSolution& lq, int stride,
                Clock::time_point deadline);

}  // namespace clqr::core
