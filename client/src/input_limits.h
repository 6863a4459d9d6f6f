#pragma once

#include <vector>

#include "clqr/v1/plant.pb.h"
#include "polytope.h"

namespace clqr::client {

// Empty if the matrix is absent.
Vector row_of(const v1::Matrix& matrix, int row);

// The limits that make an input safe: those on inputs, on their rates, and the hard linear rows on inputs alone.
class InputLimits {
 public:
  InputLimits(const v1::Limits& limits, const Vector& operating_input);

  // Clips the wanted input to the input and rate limits, then moves it as little as it can to meet the linear rows.
  // If the limits conflict, the rate limits hold and the others are broken least. The wanted input need not be finite.
  // The previous input may be empty if there are no rate limits.
  Vector make_safe(Vector wanted, const Vector& previous) const;

 private:
  struct Range {
    double min;
    double max;
  };

  std::vector<Range> reach(const Vector& previous) const;
  bool meet_rows(Vector& input, const std::vector<Range>& box) const;
  bool move_inside(Vector& input, const std::vector<Range>& box, double give) const;

  Vector operating_input_;
  std::vector<Range> input_;
  std::vector<Range> rate_;
  std::vector<Halfspace> rows_;
  Vector scale_;  // Of each input. Distances are measured in it, so that units do not matter.
};

}  // namespace clqr::client
