#pragma once

#include <algorithm>

#include "kernels/storage.h"

namespace clqr::core {

// One multiplier for each entry of the signal at each step: positive at a max, negative at a min, and zero from
// steps() on. The position of an entry at a step is step · stride + entry.
class Multipliers {
 public:
  explicit Multipliers(int stride) : stride_(stride) {}

  int steps() const { return steps_; }
  int size() const { return steps_ * stride_; }
  const double* data() const { return values_.data(); }
  double* data() { return values_.data(); }
  double operator[](int position) const { return values_[position]; }
  double& operator[](int position) { return values_[position]; }

  // Makes them all zero, over the given steps.
  void reset(int steps = 0) {
    steps_ = 0;
    extend(steps);
  }

  // Covers at least the given steps.
  void extend(int steps) {
    if (steps <= steps_) return;
    grow(values_, static_cast<std::size_t>(steps) * stride_);
    std::fill(data() + size(), data() + steps * stride_, 0);
    steps_ = steps;
  }

  // Forgets the steps from the given one on, which must hold nothing.
  void shorten(int steps) { steps_ = steps; }

  // Drops the last steps while they hold nothing. Afterwards steps() is the horizon.
  void trim() {
    const auto zero = [](double value) { return value == 0; };
    while (steps_ > 0 && std::all_of(data() + size() - stride_, data() + size(), zero)) --steps_;
  }

  // Becomes the other's multipliers from the given step on.
  void assign(const Multipliers& other, int first_step = 0) {
    steps_ = std::max(other.steps_ - first_step, 0);
    if (steps_ == 0) return;
    grow(values_, static_cast<std::size_t>(size()));
    std::copy_n(other.data() + first_step * stride_, size(), data());
  }

  void add(const Multipliers& change, double factor = 1) {
    extend(change.steps_);
    Eigen::Map<Vector>(data(), change.size()) += factor * Eigen::Map<const Vector>(change.data(), change.size());
  }

  std::size_t bytes() const { return bytes_of(values_); }

 private:
  int stride_;
  int steps_ = 0;
  Buffer values_;
};

}  // namespace clqr::core
