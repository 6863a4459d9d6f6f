#pragma once

#include "design/noise_model.h"
#include "design/sparse_matrix.h"

namespace clqr::core {

// The steady Kalman filter of z⁺ = step·z + (Bu + Bd d, 0, 0) and y = sees·z + Dd d, about the operating point.
// Without an estimator it has no gain, and only keeps the past values.
struct FilterDesign : Filter {
  SparseMatrix step;
  Matrix sees;
  NoiseModel noise;
  Index drifts = 0;  // The directions in which z can rest under the same input. With one per output, no offset remains.

  // The entries of z about which there is ever a doubt, and the filter on those alone.
  struct Doubt {
    std::vector<Index> entries;
    SparseMatrix step;
    Matrix sees;
    Matrix added;       // The covariance of a step's noise.
    Matrix covariance;  // Of the prediction, when every output is measured at every sample.
  };
  Doubt doubt;

  std::size_t bytes() const;
};

// Null if samples carry the whole state. Throws PlantError if the outputs cannot tell the state, and DeadlineError.
std::shared_ptr<const FilterDesign> design_filter(const Problem& problem, Clock::time_point deadline);

}  // namespace clqr::core
