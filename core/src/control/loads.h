#pragma once

#include <span>

#include "control/drift_filter.h"
#include "design/filter_design.h"

namespace clqr::core {

// Finds what the target and the plan take to be constant: a load w on the state, x⁺ = model + w, and an offset on the
// outputs, y = Cx + offset. They come from the measured disturbances, and from the filter's drifts or offset_free.
//
// With offset_free, each sample moves the estimate of w by the gain times the gap between the measured state and the
// one predicted with the input that was really applied. Saturation therefore cannot wind it up.
class Loads {
 public:
  Loads(const Problem& problem, const FilterDesign* filter);

  // Takes in a sample and its estimate. `applied` may be null if no input is known. Nothing is learnt until commit.
  void observe(const Sample& sample, const Estimate& estimate, const double* applied);
  void commit(std::span<const double> state);

  // Puts another measured disturbance in place of the sample's, in the load and the offset.
  void look_ahead_to(std::span<const double> disturbance);

  const Vector& load() const { return load_; }
  const Vector& offset() const { return offset_; }

  // Takes from the load a drift that is too slow to matter on the way to this target state. False if it has none.
  bool drop_negligible_drift(std::span<const double> state, const Vector& target) {
    return drift_ && drift_->drop_negligible(state, target, load_);
  }

  void skip_gap() { follows_ = false; }

  // Takes over another model's estimate, changed so that the last sample's prediction under the input stays the same.
  void inherit(const Loads& other, const double* input);

  // That of offset_free.
  std::span<const double> estimate() const;
  void restore(std::span<const double> estimate);

 private:
  void predict(const double* input, Vector& next) const;
  void learn(std::span<const double> state, const double* applied);
  void follow_filter(const Estimate& estimate);

  const Problem& problem_;
  bool constant_;            // There is neither an estimate nor a measured disturbance.
  bool follows_ = false;     // The next sample is one step after the last.
  double gain_;              // Of offset_free, or else the like of it for the filter.
  Vector known_, proposed_;  // The estimate as last committed, and with this sample.
  Vector load_, offset_;
  Vector disturbance_;  // About the operating point, as is the last one.
  Vector last_state_, last_disturbance_;
  std::unique_ptr<DriftFilter> drift_;
};

}  // namespace clqr::core
