#include "solve/tableau.h"

namespace clqr::core {

void Tableau::clear() {
  if (size_ == 0) return;
  for (int j = 0; j < size_; ++j) numbers_[candidates_[j].position] = 0;
  std::fill_n(rows_.begin(), size_, hessian_->zero_row());
  size_ = included_ = pivot_count_ = active_ = steps_ = 0;
}

void Tableau::unbind() {
  clear();
  hessian_.reset();
  step_capacity_ = 0;
}

void Tableau::lengthen(const Task& task, int steps) {
  const Factorization& f = task.f;
  hessian_ = task.window != nullptr ? task.window->hessian(f) : f.hessian(steps);
  step_capacity_ = hessian_->steps();
  numbers_.resize(static_cast<std::size_t>(step_capacity_) * f.stride);
  std::ranges::fill(rows_, hessian_->zero_row());
  for (int j = 0; j < size_; ++j) {
    Candidate& candidate = candidates_[j];
    candidate.index = hessian_->index(f.step_of(candidate.position), candidate.entry);
    if (candidate.since < 0) rows_[j] = candidate.index;
  }
}

// The stride is an odd number of cache lines, so that the columns do not evict each other.
void Tableau::widen(int candidates) {
  const int stride = ((std::max(padded(candidates) + 2 * kPad, stride_ * 5 / 4) / kPad) | 1) * kPad;
  Buffer columns(history_.size() * stride);
  for (int t = 0; t < pivot_count_; ++t) std::copy_n(&columns_[t * stride_], stride_, &columns[t * stride]);
  columns_.swap(columns);
  stride_ = stride;
  candidates_.resize(stride);
  rows_.resize(stride, hessian_->zero_row());
}

// The columns are most of a small session's memory, so they grow in small steps, and take no more than they are asked
// to.
void Tableau::deepen() {
  const std::size_t most = history_.size() * 5 / 4 + 8;
  const auto lengthen_to = [](auto& container, std::size_t size) {
    container.reserve(size);
    container.resize(size);
  };
  lengthen_to(history_, most);
  lengthen_to(inverses_, most);
  lengthen_to(scratch_, most);
  lengthen_to(weights_, most * most / 2);
  lengthen_to(columns_, most * stride_);
}

// Replays the pivots on the new rows, and on the padding after them.
void Tableau::include_added() {
  for (int t = 0; t < pivot_count_ && included_ < size_; ++t) {
    const auto [j, since] = history_[t];
    const int first = std::max(since, 0);
    kernels->gather_multiply(since < 0 ? hessian_->column(candidates_[j].index) : nullptr, &rows_[included_],
                             history(included_, first, t), weights_of(t) + first, &columns_[t * stride_ + included_]);
  }
  included_ = size_;
}

void Tableau::remove(int j) {
  const int last = included_ = --size_;
  numbers_[candidates_[last].position] = static_cast<std::int16_t>(j + 1);
  numbers_[candidates_[j].position] = 0;
  candidates_[j] = candidates_[last];
  rows_[j] = rows_[last];
  rows_[last] = hessian_->zero_row();
  for (int t = 0; t < pivot_count_; ++t) {
    columns_[t * stride_ + j] = columns_[t * stride_ + last];
    if (history_[t].candidate == last) history_[t].candidate = j;
  }
}

Tableau::Column Tableau::column(int j, const SignalBounds& bounds) {
  const int t = pivot_count_;
  if (t == std::ssize(history_)) [[unlikely]]
    deepen();
  const Candidate candidate = candidates_[j];
  const bool fresh = candidate.since < 0;
  const Panel earlier = history(0, fresh ? 0 : candidate.since, t);
  double* weights = weights_of(t) + t - earlier.columns;
  const double* inverses = inverses_.data() + t - earlier.columns;
  for (long s = 0; s < earlier.columns; ++s) weights[s] = -earlier.data[s * earlier.stride + j] * inverses[s];

  const double* source = hessian_->column(candidate.index);
  const double softness = bounds.softness[candidate.entry];
  double* values = &columns_[t * stride_];
  kernels->gather_multiply(fresh ? source : nullptr, rows_.data(), earlier, weights, values);
  return {values, values[j] + (fresh ? softness : 0), source[candidate.index] + softness};
}

// Row and column j of M are replaced as a whole, so the earlier terms give up their share of them.
void Tableau::pivot(int j, double diagonal) {
  const int t = pivot_count_++;
  Candidate& candidate = candidates_[j];
  double* row = columns_.data() + j;
  const long stride = stride_;
  for (long s = std::max(candidate.since, 0); s < t; ++s) row[s * stride] = 0;
  row[t * stride] = candidate.active ? 1 : -1;
  inverses_[t] = 1 / diagonal;
  history_[t] = {j, candidate.since};
  rows_[j] = hessian_->zero_row();
  candidate.since = t;
  candidate.active = !candidate.active;
  active_ += candidate.active ? 1 : -1;
}

void Tableau::deactivate(int j, const SignalBounds& bounds) {
  const int t = pivot_count_ - 1;
  if (history_[t].candidate != j || history_[t].since >= 0) {
    pivot(j, column(j, bounds).diagonal);
    return;
  }
  const double* weights = weights_of(t);
  double* row = columns_.data() + j;
  const long stride = stride_;
  for (long s = 0; s < t; ++s) row[s * stride] = -weights[s] / inverses_[s];
  candidates_[j].since = -1;
  candidates_[j].active = false;
  rows_[j] = candidates_[j].index;
  --pivot_count_;
  --active_;
}

// A few columns at a time, so that they are still in the cache for their second use.
void Tableau::respond(const double* residual, double* values) {
  // Up to the first number of candidates, the whole history fits the first-level cache.
  constexpr int kAllInCache = 32;
  constexpr int kChunk = 8;
  const int chunk = size_ <= kAllInCache ? pivot_count_ : kChunk;
  for (int first = 0; first < pivot_count_; first += chunk) {
    const Panel some = history(0, first, std::min(first + chunk, pivot_count_));
    kernels->multiply_transposed(some, residual, scratch_.data());
    for (int t = 0; t < some.columns; ++t) scratch_[t] *= inverses_[first + t];
    kernels->multiply_add(some, scratch_.data(), values);
  }
}

}  // namespace clqr::core
