#pragma once

#include <span>

#include "control/drift_filter.h"

namespace clqr::core {

// Estimates a constant unmeasured load w on the state, x⁺ = model + w. Each sample moves the estimate by the gain times
// the gap between the measured state and the one predicted with the input that was really applied. Saturation therefore
// cannot wind it up.
class Estimator {
 public:
  explicit Estimator(const Problem& problem);

  // The whole load on the state at this sample: the measured disturbances' and the new estimate. `applied` may be null
  // if no input is known. Nothing is learnt until commit.
  const Vector& load(const Sample& sample, const double* applied);
  void commit(const Sample& sample);

  // That load without a drift that is too slow to matter on the way to this target state. Null if it has none.
  const Vector* without_negligible_drift(const Sample& sample, const Vector& target) {
    return drift_ && drift_->drop_negligible(sample.state, target, load_) ? &load_ : nullptr;
  }

  void skip_gap() { follows_ = false; }

  // Takes over another model's estimate, changed so that the last sample's prediction under the input stays the same.
  void inherit(const Estimator& other, const double* input);

  std::span<const double> estimate() const;
  void restore(std::span<const double> estimate);

 private:
  void predict(const double* input, Vector& next) const;
  void learn(const Sample& sample, const double* applied);

  const Problem& problem_;
  bool constant_;            // There is neither an estimate nor a measured disturbance.
  bool follows_ = false;     // The next sample is one step after the last.
  Vector known_, proposed_;  // The estimate as last committed, and with this sample.
  Vector load_;
  Vector last_state_, last_disturbance_;
  std::unique_ptr<DriftFilter> drift_;
};

}  // namespace clqr::core
