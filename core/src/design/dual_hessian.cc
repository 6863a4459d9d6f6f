#include "design/dual_hessian.h"

namespace clqr::core {
namespace {

// What writing an entry to fresh memory costs, as a number of multiplications.
constexpr double kWorkPerEntry = 8;

}  // namespace

DualHessian::DualHessian(const Factorization& factorization, int steps, const Window* window)
    : factorization_(factorization),
      window_(window),
      steps_(steps),
      size_(steps * static_cast<int>(factorization.regulator.limited.size())),
      values_(std::make_unique_for_overwrite<double[]>(static_cast<std::size_t>(size_) * (size_ + 1))),
      ready_(size_),
      costates_(static_cast<std::size_t>(steps + 1) * factorization.stride),
      signals_(costates_.size()) {}

// Filling the gap from the last column of the same entry is the cheaper way, unless that gap is long.
void DualHessian::fill(int index) const {
  const std::scoped_lock lock(mutex_);
  const Factorization& f = factorization_;
  int first = index;
  while (window_ == nullptr && first % steps_ > 0 && !ready_[first - 1].load(std::memory_order_relaxed)) --first;
  const bool is_far = (index - first) * (f.m + kWorkPerEntry) * size_ > 2.0 * steps_ * f.n * f.stride;
  for (int next = is_far ? index : first; next <= index; ++next) {
    if (ready_[next].load(std::memory_order_relaxed)) continue;
    double* column = values_.get() + static_cast<std::size_t>(next) * (size_ + 1);
    if (window_ != nullptr) {
      close(next, column);
    } else if (is_far) {
      sweep(next, column);
    } else {
      follow_on(next, column);
    }
    column[size_] = 0;
    ++filled_;
    ready_[next].store(true, std::memory_order_release);
  }
}

// A column is the signals that a single multiplier of −1 causes from rest.
void DualHessian::sweep(int index, double* column) const {
  const Factorization& f = factorization_;
  const int step = index % steps_;
  std::ranges::fill(costates_, 0);
  double* own = costates_.data() + step * f.stride;
  const double* effect = f.backward.column(f.regulator.limited[index / steps_]);
  for (int i = 0; i < f.n + f.m; ++i) own[i] = -effect[i];
  if (step > 0) kernels->multiply_each(f.backward.columns(0, f.n), step, -f.stride, own, own - f.stride, false);
  std::fill_n(signals_.begin(), f.stride, 0);
  f.roll_forward(steps_, costates_.data(), signals_.data());
  gather(signals_.data() + f.stride, column);
}

// With h the response of the signals to z_0, W(i, j) = W(i − 1, j − 1) + h_i h_j'.
void DualHessian::follow_on(int index, double* column) const {
  const Factorization& f = factorization_;
  if (response_.empty()) find_response();
  double* products = signals_.data();
  for (int j = 0; j < f.m; ++j) costates_[j] = response_[j * padded(size_) + index];
  kernels->multiply({response_.data(), size_, f.m, padded(size_)}, costates_.data(), products);
  if (index % steps_ == 0) {
    std::copy_n(products, size_, column);
    return;
  }
  Eigen::Map<Vector>(column + 1, size_ - 1) =
      Eigen::Map<const Vector>(products + 1, size_ - 1) + Eigen::Map<const Vector>(column - size_ - 1, size_ - 1);
  for (int row = 0; row < size_; row += steps_) column[row] = products[row];
}

void DualHessian::find_response() const {
  const Factorization& f = factorization_;
  response_.resize(static_cast<std::size_t>(f.m) * padded(size_));
  for (int j = 0; j < f.m; ++j) {
    std::copy_n(f.forward.column(f.n + j), f.stride, signals_.begin());
    kernels->multiply_each(f.forward.columns(0, f.n), steps_ - 1, f.stride, signals_.data(), signals_.data() + f.stride,
                           false);
    gather(signals_.data(), &response_[j * padded(size_)]);
  }
}

// The window's Hessian is the free one less VV', where V is the covariance of the signals with H'F x_T.
void DualHessian::close(int index, double* column) const {
  const Factorization& f = factorization_;
  if (!free_) find_ending();
  const double* open = free_->column(free_->index(index % steps_, f.regulator.limited[index / steps_]));
  const int rank = window_->rank();
  double* products = signals_.data();  // They stay zero if the window ends at no cost.
  for (int k = 0; k < rank; ++k) costates_[k] = response_[k * padded(size_) + index];
  if (rank > 0) kernels->multiply({response_.data(), size_, rank, padded(size_)}, costates_.data(), products);
  for (int row = 0; row < size_; row += steps_, open += free_->steps()) {
    for (int i = 0; i < steps_; ++i) column[row + i] = open[i] - products[row + i];
  }
}

void DualHessian::find_ending() const {
  const Factorization& f = factorization_;
  free_ = f.hessian(steps_);
  response_.resize(static_cast<std::size_t>(window_->rank()) * padded(size_));
  double* last = costates_.data() + steps_ * f.stride;
  for (int k = 0; k < window_->rank(); ++k) {
    kernels->multiply_transposed(window_->root().panel(), window_->half().column(k), last);
    kernels->multiply_each(f.backward.columns(0, f.n), steps_, -f.stride, last, last - f.stride, false);
    f.roll_forward(steps_, costates_.data(), signals_.data());
    gather(signals_.data() + f.stride, &response_[k * padded(size_)]);
  }
}

void DualHessian::gather(const double* signals, double* rows) const {
  for (const int entry : factorization_.regulator.limited) {
    for (int i = 0; i < steps_; ++i) *rows++ = signals[i * factorization_.stride + entry];
  }
}

std::size_t DualHessian::bytes() const {
  const std::scoped_lock lock(mutex_);
  return filled_ * (size_ + 1) * sizeof(double) + bytes_of(ready_, costates_, signals_, response_);
}

}  // namespace clqr::core
