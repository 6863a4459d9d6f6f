#include "solve/riccati_sweep.h"

#include <cmath>

namespace clqr::core {
namespace {

// Columns beyond the number of states are redundant, but removing them pays only once there are several.
int most_columns(const Factorization& f) { return f.n + std::max(f.n / 4, 6); }

}  // namespace

void RiccatiSweep::start() {
  count_ = rank_ = 0;
  step_ = -1;
  window_ = nullptr;
  std::ranges::fill(mean_, 0);
}

double RiccatiSweep::variance(const Factorization& f, int entry) const {
  double sum = 0;
  for (int j = 0; j < rank_; ++j) sum += root_[j * f.stride + entry] * root_[j * f.stride + entry];
  return sum;
}

// Takes what a measurement of the entry explains out of Y, by a Householder reflection. An exact measurement uses up
// the last column. Returns the pivot, and writes the gain YY'e.
double RiccatiSweep::eliminate(const Panel& shape, int entry, double softness, double* gain) {
  double* reflector = row_.data();
  double* row = reflector + shape.stride;
  double pivot = softness;
  for (int j = 0; j < rank_; ++j) {
    row[j] = root_[j * shape.stride + entry];
    pivot += row[j] * row[j];
  }
  Panel Y{root_.data(), shape.rows, rank_, shape.stride};
  kernels->multiply(Y, row, gain);
  // A smaller one would overflow its reciprocal in a later product.
  constexpr double kLeastPivot = 1e-280;
  if (!(pivot > kLeastPivot)) return 0;

  const double length = std::sqrt(pivot);
  const double last = softness > 0 ? std::sqrt(softness) : row[--rank_];
  const double factor = 1 / (length * (length + std::abs(last)));
  const double share = softness > 0 ? 0 : std::copysign(length, last);
  for (int a = 0; a < padded(shape.rows); ++a)
    reflector[a] = factor * (gain[a] + share * root_[rank_ * shape.stride + a]);
  Y.columns = rank_;
  kernels->subtract_outer(Y, reflector, row, root_.data());
  return pivot;
}

// Gives the next state's covariance a root with at most n columns.
void RiccatiSweep::compress(const Factorization& f) {
  int kept = 0;
  for (int state = 0; state < f.n; ++state) {
    double* column = &spare_[kept * f.stride];
    const double pivot = eliminate({nullptr, f.n, 0, f.stride}, state, 0, column);
    if (pivot == 0) continue;
    const double factor = 1 / std::sqrt(pivot);
    for (int a = 0; a < f.n; ++a) column[a] *= factor;
    for (int j = 0; j < rank_; ++j) root_[j * f.stride + state] = 0;
    ++kept;
  }
  root_.swap(spare_);
  rank_ = kept;
}

// Maps the state to the signal of that step.
Panel RiccatiSweep::transition(const Factorization& f, int step) const {
  return window_ != nullptr && step == window_->steps() ? window_->root().panel() : f.forward.columns(0, f.n);
}

void RiccatiSweep::advance_mean(const Factorization& f, int step) {
  std::copy_n(mean_.begin(), f.n, row_.begin());
  kernels->multiply(transition(f, step), row_.data(), mean_.data());
}

// Moves on to the next step, but for its z.
void RiccatiSweep::transform(const Factorization& f) {
  ++step_;
  if (rank_ > most_columns(f)) compress(f);
  const Panel map = transition(f, step_);
  for (int j = 0; j < rank_; ++j) kernels->multiply(map, &root_[j * f.stride], &spare_[j * f.stride]);
  root_.swap(spare_);
  advance_mean(f, step_);
}

void RiccatiSweep::advance(const Factorization& f) {
  if (mean_.empty()) {
    const std::size_t columns = most_columns(f) + f.m + 1;
    root_.resize(columns * f.stride);
    spare_.resize(root_.size());
    mean_.resize(f.stride);
    row_.resize(f.stride + std::max<std::size_t>(columns, f.stride));
  }
  transform(f);
  std::copy_n(f.forward.column(f.n), f.m * f.stride, &root_[rank_ * f.stride]);
  rank_ += f.m;
}

// The checker keeps the terminal multiplier exact, so these measurements have no residual.
void RiccatiSweep::finish(const Task& task) {
  if (task.window == nullptr || task.window->rank() == 0 || count_ == 0) return;
  while (step_ + 1 < task.window->steps()) advance(task.f);
  window_ = task.window;
  transform(task.f);
  for (int entry = 0; entry < window_->rank(); ++entry) measure(task.f, entry, 0, 1);
}

void RiccatiSweep::update_mean(const Factorization& f, int k, double residual) {
  Measurement& measurement = measurements_[k];
  measurement.innovation = (residual + mean_[measurement.entry]) * measurement.inverse;
  const double step = -measurement.innovation;
  kernels->multiply_add({&gains_[k * f.stride], f.width, 1, f.stride}, &step, mean_.data());
}

void RiccatiSweep::measure(const Factorization& f, int entry, double residual, double softness) {
  const int k = count_++;
  grow(measurements_, count_);
  grow(gains_, static_cast<std::size_t>(count_) * f.stride);
  const double pivot = eliminate({nullptr, f.width, 0, f.stride}, entry, softness, &gains_[k * f.stride]);
  measurements_[k] = {step_, entry, pivot > 0 ? 1 / pivot : 0};
  update_mean(f, k, residual);
}

void RiccatiSweep::set_residuals(const Factorization& f, std::span<const double> residuals) {
  std::ranges::fill(mean_, 0);
  for (int k = 0, step = 0; k < count_; ++k) {
    while (step < measurements_[k].step) advance_mean(f, ++step);
    update_mean(f, k, k < std::ssize(residuals) ? residuals[k] : 0);
  }
}

void RiccatiSweep::back_substitute(const Factorization& f, Multipliers& change) {
  const int on_limits = count_ - (window_ != nullptr ? window_->rank() : 0);
  change.reset(on_limits == 0 ? 0 : measurements_[on_limits - 1].step + 1);
  Panel costate = f.backward.panel();
  costate.rows = f.n;
  double* joined = mean_.data();  // δμ_i + p_(i+1)
  std::ranges::fill(mean_, 0);
  for (int k = count_ - 1, step = k < 0 ? 0 : measurements_[k].step; k >= 0; --k) {
    const Measurement& measurement = measurements_[k];
    for (; step > measurement.step; --step) {
      if (window_ != nullptr && step == window_->steps()) {
        kernels->multiply_transposed(window_->root().panel(), joined, row_.data());
      } else {
        kernels->multiply(costate, joined, row_.data());
      }
      std::fill(std::copy_n(row_.data(), f.n, joined), joined + f.stride, 0);
    }
    double explained = 0;
    kernels->multiply_transposed({&gains_[k * f.stride], f.width, 1, f.stride}, joined, &explained);
    const double value = measurement.innovation - explained * measurement.inverse;
    joined[measurement.entry] += value;
    if (k < on_limits) change[step * f.stride + measurement.entry] = value;
  }
}

}  // namespace clqr::core
