#pragma once

#include <optional>

#include "design/hierarchy.h"
#include "design/problem.h"

namespace clqr::core {

// Makes inputs safe. In order of priority, they keep the rate limits, the input limits and the hard linear rows on
// inputs alone, and stay near what was wanted. All values are in the user's units.
class SafeInput {
 public:
  explicit SafeInput(const Problem& problem);

  // Moves a finite input to the nearest safe one. The previous input matters only with rate limits. Returns false if it
  // lies too far out for all the limits to hold; the input then moves back as fast as it may.
  bool project(double* input, const double* previous);

 private:
  struct Interval {
    double lo, hi;
  };

  bool settle(double* input, const double* previous);
  Interval window(int j, const double* previous) const;
  bool clamp(double* input, const double* previous) const;
  bool keeps_rows(const double* input) const;
  void project_on_rows(double* input, const double* previous);

  const Problem& problem_;
  std::optional<Hierarchy> hierarchy_;
  Vector wanted_, spare_;
};

}  // namespace clqr::core
