#include "design/dual_hessian.h"

namespace clqr::core {

DualHessian::DualHessian(const Factorization& factorization, int steps, const Window* window)
    : factorization_(factorization),
      window_(window),
      steps_(steps),
      size_(steps * static_cast<int>(factorization.regulator.limited.size())),
      values_(std::make_unique_for_overwrite<double[]>(static_cast<std::size_t>(size_) * (size_ + 1))),
      ready_(size_),
      multipliers_(static_cast<std::size_t>(steps) * factorization.stride),
      costates_(multipliers_.size()),
      signals_(multipliers_.size() + factorization.stride) {}

// A column is the signals that a single multiplier of −1 causes from rest.
void DualHessian::fill(int index) const {
  const std::scoped_lock lock(mutex_);
  if (ready_[index].load(std::memory_order_relaxed)) return;
  const Factorization& f = factorization_;
  const int step = index % steps_;
  double& multiplier = multipliers_[step * f.stride + f.regulator.limited[index / steps_]];
  multiplier = -1;
  std::ranges::fill(costates_, 0);
  f.sweep_back(step + 1, multipliers_.data(), costates_.data());
  multiplier = 0;
  if (window_ != nullptr) {
    terminal_.y.assign(f.stride, 0);
    window_->close(f, costates_.data(), signals_.data(), {}, terminal_, 0);
  } else {
    f.roll_forward(steps_, costates_.data(), signals_.data());
  }

  double* out = values_.get() + static_cast<std::size_t>(index) * (size_ + 1);
  for (const int entry : f.regulator.limited) {
    for (int i = 0; i < steps_; ++i) *out++ = signals_[(i + 1) * f.stride + entry];
  }
  *out = 0;
  ++filled_;
  ready_[index].store(true, std::memory_order_release);
}

std::size_t DualHessian::bytes() const {
  const std::scoped_lock lock(mutex_);
  return filled_ * (size_ + 1) * sizeof(double) + bytes_of(ready_, multipliers_, costates_, signals_) +
         terminal_.bytes();
}

}  // namespace clqr::core
