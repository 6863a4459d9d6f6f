#pragma once

#include <span>

#include "design/problem.h"

namespace clqr::core {

// Estimates a constant unmeasured push w on the state, x⁺ = model + w. Each sample moves the estimate by the gain times
// the gap between the measured state and the one predicted with the input that was really applied. Saturation therefore
// cannot wind it up.
//
// While a limit holds the target's input, its state follows the estimate at once, by the plant's whole steady gain. If
// the inputs are stronger than modelled, a move of the input moves the estimate, the target and so the input again the
// same way, which makes a slow plant cycle. Changes of the estimate that an error in the input
// gains could explain are then held back, and let through at the plant's own speed.
class Estimator {
 public:
  explicit Estimator(const Problem& problem);

  // The whole push on the state at this sample: the measured disturbances' and the new estimate. `applied` may be null
  // if no input is known. Nothing is learnt until commit.
  const Vector& push(const Sample& sample, const double* applied, bool input_limited);
  void commit(const Sample& sample);

  void skip_gap() { follows_ = false; }

  // Takes over another model's estimate, changed so that the last sample's prediction under the input stays the same.
  void inherit(const Estimator& other, const double* input);

  std::span<const double> estimate() const;
  void restore(std::span<const double> estimate);

 private:
  struct Knowledge {
    Vector estimate;
    Vector held;   // The part of the estimate that is held back.
    Vector input;  // The applied inputs, through the same filter as the estimate.
    bool has_input = false;
  };

  void predict(const double* input, Vector& next) const;
  void learn(const Sample& sample, const double* applied);

  const Problem& problem_;
  bool constant_;         // There is neither an estimate nor a measured disturbance.
  bool follows_ = false;  // The next sample is one step after the last.
  Knowledge known_, proposed_;
  Vector push_, move_;
  Vector last_state_, last_disturbance_;
};

}  // namespace clqr::core
