#pragma once

#include "safe/shortest_point.h"

namespace clqr::safe::inline CLQR_SAFE_COPY {

// An absent side is infinite.
struct Range {
  double min, max;
};

// The part of an input's range from which the next step's range can be reached under that step's rate limit. If there
// is none, the point that comes nearest.
Range leading_to(Range range, Range next, Range next_rate);

// The limits that make an input safe, in the user's units.
struct InputLimits {
  struct Row {
    std::vector<double> normal;
    Range range;
  };

  std::vector<double> operating_input;
  std::vector<Range> input, rate;
  std::vector<Row> rows;  // The hard linear rows on inputs alone.
};

// The one meaning of "the nearest safe input", for the solver and for a client that gets no reply:
//
//   1. each input is clipped to its limits, and then to its rate limits;
//   2. within those, the inputs make the shortest move that meets the rows, or else break them least.
//
// A move is measured in each input's least span, so that units do not matter. The Python package does the same, and
// tests/cases/fallback.yaml holds both to it.
class SafeInput {
 public:
  explicit SafeInput(InputLimits limits);

  // The input need not be finite. The previous one may be null if there are no rate limits. Returns false if that lies
  // too far out for all the limits to hold; the input then moves back as fast as it may.
  bool make_safe(double* input, const double* previous);

  // Brings a far input in without clipping it first, so that it stays as far out in its direction as the limits allow.
  void pull_in(double* input, const double* previous);

  // Puts a sample's ranges in place of the plant's. Moves are measured as before.
  void set_ranges(std::size_t input, Range range, Range rate) {
    limits_.input[input] = range;
    limits_.rate[input] = rate;
  }

  double unit(std::size_t input) const { return units_[input]; }

 private:
  bool find_box(const double* previous);
  bool is_well_inside(std::span<const double> input, const double* previous) const;
  bool keeps_rows(std::span<const double> input) const;
  bool meet_rows(std::span<double> input);
  bool move_inside(std::span<double> input, double give);

  InputLimits limits_;
  std::vector<double> units_;
  std::vector<Range> box_;  // What the input and rate limits allow now.
  std::vector<double> clipped_, held_;
  ShortestPoint search_;
};

}  // namespace clqr::safe::inline CLQR_SAFE_COPY
