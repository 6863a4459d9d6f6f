#pragma once

#include "clqr/core/plant.h"

// One entry of a transfer matrix, with the sample time as the unit of time.
namespace clqr::core {

constexpr double seconds_in(TimeUnit unit) {
  return unit == TimeUnit::kHours ? 3600 : unit == TimeUnit::kMinutes ? 60 : 1;
}

struct Delay {
  int whole = 0;
  double part = 0;  // In [0, 1).
};

Delay in_samples(double delay, const Model& model);

// In rising powers, without zeros at the top. The last of den is 1. No effect has an empty num.
struct Ratio {
  Vector num, den;
};

Ratio ratio_of(const Transfer& entry, const Model& model);

// slope / s + direct + C (sI − A)⁻¹ B, or the same in z with no slope. The first state is the input, filtered by the
// poles alone, and so keeps its meaning when the gain changes.
struct Realisation {
  Matrix A, B, C;
  double direct = 0;
  double slope = 0;
};

Realisation realise(Ratio ratio, TimeBase time);

}  // namespace clqr::core
