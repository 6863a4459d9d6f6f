#include "solve/tableau.h"

namespace clqr::core {

void Tableau::clear() {
  for (int j = 0; j < size_; ++j) {
    numbers_[candidates_[j].index] = 0;
    rows_[j] = hessian_->zero_row();
  }
  size_ = included_ = pivot_count_ = active_ = 0;
}

void Tableau::reserve(const Factorization& f, int candidates, int steps) {
  if (!hessian_ || hessian_->steps() < steps) [[unlikely]] {
    const int old_zero = hessian_ ? hessian_->zero_row() : 0;
    hessian_ = f.hessian(steps);
    numbers_.assign(hessian_->zero_row(), 0);
    for (int j = 0; j < size_; ++j) {
      Candidate& candidate = candidates_[j];
      candidate.index = hessian_->index(candidate.step, candidate.entry);
      numbers_[candidate.index] = static_cast<std::int16_t>(j + 1);
      rows_[j] = rows_[j] == old_zero ? hessian_->zero_row() : candidate.index;
    }
    std::fill(rows_.begin() + size_, rows_.end(), hessian_->zero_row());
  }
  if (padded(candidates) + kPad > stride_) [[unlikely]] {
    // An odd number of cache lines, so that the columns do not evict each other.
    const int stride = ((std::max(padded(candidates) + kPad, stride_ * 3 / 2) / kPad) | 1) * kPad;
    Buffer columns(history_.size() * stride);
    for (int t = 0; t < pivot_count_; ++t) std::copy_n(&columns_[t * stride_], stride_, &columns[t * stride]);
    columns_.swap(columns);
    stride_ = stride;
    candidates_.resize(stride);
    rows_.resize(stride, hessian_->zero_row());
  }
}

int Tableau::add(int step, int entry) {
  const int index = hessian_->index(step, entry);
  candidates_[size_] = {step, entry, index, false};
  rows_[size_] = index;
  numbers_[index] = static_cast<std::int16_t>(size_ + 1);
  return size_++;
}

// Replays the pivots on the new rows, and on the padding after them.
void Tableau::include_added() {
  for (int t = 0; t < pivot_count_ && included_ < size_; ++t) {
    const Pivot& pivot = history_[t];
    Panel earlier = history(included_, t);
    earlier.rows = padded(size_) - included_;
    kernels->gather_multiply(pivot.first ? hessian_->column(candidates_[pivot.candidate].index) : nullptr,
                             &rows_[included_], earlier, weights_of(t), &columns_[t * stride_ + included_]);
  }
  included_ = size_;
}

Tableau::Column Tableau::column(int j, const Corridor& corridor) {
  const int t = pivot_count_;
  if (t == std::ssize(history_)) [[unlikely]] {
    const std::size_t most = t + t / 2 + 16;
    history_.resize(most);
    inverses_.resize(most);
    scratch_.resize(most);
    weights_.resize(most * most / 2);
    columns_.resize(most * stride_);
  }
  double* weights = weights_of(t);
  for (int s = 0; s < t; ++s) weights[s] = -columns_[s * stride_ + j] * inverses_[s];

  const Candidate& candidate = candidates_[j];
  const double* source = hessian_->column(candidate.index);
  const double softness = corridor.softness[candidate.entry];
  const bool first = rows_[j] == candidate.index;
  double* values = &columns_[t * stride_];
  kernels->gather_multiply(first ? source : nullptr, rows_.data(), history(0, t), weights, values);
  return {values, values[j] + (first ? softness : 0), source[candidate.index] + softness};
}

// Row and column j of M are replaced as a whole, so the earlier terms give up their share of them.
void Tableau::pivot(int j, double diagonal) {
  const int t = pivot_count_++;
  Candidate& candidate = candidates_[j];
  for (int s = 0; s < t; ++s) columns_[s * stride_ + j] = 0;
  columns_[t * stride_ + j] = candidate.active ? 1 : -1;
  inverses_[t] = 1 / diagonal;
  history_[t] = {j, rows_[j] == candidate.index};
  rows_[j] = hessian_->zero_row();
  candidate.active = !candidate.active;
  active_ += candidate.active ? 1 : -1;
}

void Tableau::respond(const double* push, double* values) {
  kernels->multiply_transposed(history(0, pivot_count_), push, scratch_.data());
  for (int t = 0; t < pivot_count_; ++t) scratch_[t] *= inverses_[t];
  kernels->multiply_add(history(0, pivot_count_), scratch_.data(), values);
}

}  // namespace clqr::core
