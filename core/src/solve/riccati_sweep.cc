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
  std::ranges::fill(mean_, 0);
}

double RiccatiSweep::variance(const Factorization& f, int entry) const {
  double sum = 0;
  for (int j = 0; j < rank_; ++j) sum += root_[j * f.stride + entry] * root_[j * f.stride + entry];
  return sum;
}

// Takes what a measurement of the entry explains out of Y, by a Householder reflection. An exact measurement uses up
// the last column. Returns the pivot, and writes the gain YY'e.
double RiccatiSweep::eliminate(const Panel& shape, int entry, double noise, double* gain) {
  double* reflector = row_.data();
  double* row = reflector + shape.stride;
  double pivot = noise;
  for (int j = 0; j < rank_; ++j) {
    row[j] = root_[j * shape.stride + entry];
    pivot += row[j] * row[j];
  }
  Panel Y{root_.data(), shape.rows, rank_, shape.stride};
  kernels->multiply(Y, row, gain);
  if (!(pivot > 1e-280)) return 0;

  const double length = std::sqrt(pivot);
  const double last = noise > 0 ? std::sqrt(noise) : row[--rank_];
  const double factor = 1 / (length * (length + std::abs(last)));
  const double share = noise > 0 ? 0 : std::copysign(length, last);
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

void RiccatiSweep::advance_mean(const Factorization& f) {
  std::copy_n(mean_.begin(), f.n, row_.begin());
  kernels->multiply(f.forward.columns(0, f.n), row_.data(), mean_.data());
}

void RiccatiSweep::advance(const Factorization& f) {
  if (mean_.empty()) {
    const std::size_t columns = most_columns(f) + f.m + 1;
    root_.resize(columns * f.stride);
    spare_.resize(root_.size());
    mean_.resize(f.stride);
    row_.resize(f.stride + std::max<std::size_t>(columns, f.stride));
  }
  ++step_;
  if (rank_ > most_columns(f)) compress(f);
  const Panel closed = f.forward.columns(0, f.n);
  for (int j = 0; j < rank_; ++j) kernels->multiply(closed, &root_[j * f.stride], &spare_[j * f.stride]);
  std::copy_n(f.forward.column(f.n), f.m * f.stride, &spare_[rank_ * f.stride]);
  root_.swap(spare_);
  rank_ += f.m;
  advance_mean(f);
}

void RiccatiSweep::update_mean(const Factorization& f, int k, double residual) {
  Measurement& measurement = measurements_[k];
  measurement.innovation = (residual + mean_[measurement.entry]) * measurement.inverse;
  const double step = -measurement.innovation;
  kernels->multiply_add({&gains_[k * f.stride], f.width, 1, f.stride}, &step, mean_.data());
}

void RiccatiSweep::measure(const Factorization& f, int entry, double residual, double noise) {
  const int k = count_++;
  grow(measurements_, count_);
  grow(gains_, static_cast<std::size_t>(count_) * f.stride);
  const double pivot = eliminate({nullptr, f.width, 0, f.stride}, entry, noise, &gains_[k * f.stride]);
  measurements_[k] = {step_, entry, pivot > 0 ? 1 / pivot : 0};
  update_mean(f, k, residual);
}

void RiccatiSweep::set_residuals(const Factorization& f, std::span<const double> residuals) {
  std::ranges::fill(mean_, 0);
  for (int k = 0, step = 0; k < count_; ++k) {
    for (; step < measurements_[k].step; ++step) advance_mean(f);
    update_mean(f, k, residuals[k]);
  }
}

void RiccatiSweep::back_substitute(const Factorization& f, Multipliers& change) {
  change.reset(count_ == 0 ? 0 : measurements_[count_ - 1].step + 1);
  Panel costate = f.backward.panel();
  costate.rows = f.n;
  double* joined = mean_.data();  // δμ_i + p_(i+1)
  std::ranges::fill(mean_, 0);
  for (int k = count_ - 1, step = change.steps() - 1; k >= 0; --k) {
    const Measurement& measurement = measurements_[k];
    for (; step > measurement.step; --step) {
      kernels->multiply(costate, joined, row_.data());
      std::fill(std::copy_n(row_.data(), f.n, joined), joined + f.stride, 0);
    }
    double explained = 0;
    kernels->multiply_transposed({&gains_[k * f.stride], f.width, 1, f.stride}, joined, &explained);
    const double value = measurement.innovation - explained * measurement.inverse;
    joined[measurement.entry] += value;
    change[step * f.stride + measurement.entry] = value;
  }
}

}  // namespace clqr::core
