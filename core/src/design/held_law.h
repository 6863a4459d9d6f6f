#pragma once

#include "design/riccati.h"

namespace clqr::core {

// The LQ law when some combinations of the inputs are held: rows · u = 0 at every step.
struct HeldLaw {
  LqSolution lq;       // K has a row for every input, and rows · K = 0.
  Matrix curvature;    // R + B'PB
  Matrix input_root;   // m × m. Its nonzero columns span the free directions, and are orthonormal in the curvature.
  Matrix multipliers;  // Maps the state to the multiplier of each held row.
};

// The rows must be independent; there may be none, or as many as inputs. Throws PlantError if the free inputs cannot
// stabilise the plant.
HeldLaw solve_with_held_inputs(const LqProblem& problem, const Matrix& rows, Clock::time_point deadline);

}  // namespace clqr::core
