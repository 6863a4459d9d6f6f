#pragma once

#include "control/target_selector.h"
#include "solve/signal_bounds.h"

namespace clqr::core {

// Sets out the limits as seen from the target, and decides the unit in which each one's errors are measured.
//
// That unit is the room between the target and the limit's nearer side. Where there is next to none, rounding alone
// would fail every check, and the unit comes from the limit's span. The span is kept within bounds by the size of this
// sample's plan, so that neither a generous bound nor a hair's breadth decides it.
class TargetLimits {
 public:
  // A side of a limit that the target lies on, within the final check's tolerance.
  struct Touch {
    int limit;
    Side side;
  };

  explicit TargetLimits(const Problem& problem);

  // Call the first for each new target, and the second for each sample after that.
  void set_target(const TargetSelector& selector);
  void set_state(const double* x0, bool has_course = false) {
    if (!close_.empty()) [[unlikely]]
      measure_close_limits(x0, has_course);
  }

  // Null for none.
  void follow(const Course* course) { bounds_.follow(course, *problem_.factorization); }

  const SignalBounds& bounds() const { return bounds_; }
  const std::vector<Touch>& touches() const { return touches_; }

  // The one-way quantities all of whose members the target touches. The bounds keep them from passing the target.
  const std::vector<int>& one_way() const { return one_way_; }

  std::size_t bytes() const { return bounds_.bytes() + bytes_of(close_, touches_); }

 private:
  // A limit that may be too near the target for its room to serve.
  struct Close {
    int limit;
    BySide room;
  };

  void measure_close_limits(const double* x0, bool has_course);
  void set_close_limit(const Close& close, double extent);
  void set_one_way(int number);

  const Problem& problem_;
  SignalBounds bounds_;
  Vector input_lo_, input_hi_;  // The bounds' box, before any tolerance.
  double least_extent_ = 0;
  std::vector<Close> close_;
  std::vector<Touch> touches_;
  std::vector<int> one_way_;
};

}  // namespace clqr::core
