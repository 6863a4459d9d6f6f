#pragma once

#include <atomic>
#include <memory>
#include <mutex>

#include "design/window.h"

namespace clqr::core {

// The dual Hessian W on the limited entries of the first steps: multipliers μ change the signals by −Wμ. It depends on
// the factorisation alone. A column is computed when it is first asked for, so only those in use take up memory. Any
// number of threads may share a table.
class DualHessian {
 public:
  // A window, if there is one, has that many steps, and must outlive every call of column.
  DualHessian(const Factorization& factorization, int steps, const Window* window = nullptr);

  int steps() const { return steps_; }

  // The row, and the column, of an entry at a step.
  int index(int step, int entry) const { return factorization_.limit_number[entry] * steps_ + step; }

  // A further row, which is zero.
  int zero_row() const { return size_; }

  const double* column(int index) const {
    if (!ready_[index].load(std::memory_order_acquire)) [[unlikely]]
      fill(index);
    return values_.get() + static_cast<std::size_t>(index) * (size_ + 1);
  }

  std::size_t bytes() const;

 private:
  void fill(int index) const;
  void sweep(int index, double* column) const;
  void follow_on(int index, double* column) const;
  void find_response() const;
  void close(int index, double* column) const;
  void find_ending() const;
  void gather(const double* signals, double* rows) const;

  const Factorization& factorization_;
  const Window* window_;
  int steps_;
  int size_;
  std::unique_ptr<double[]> values_;
  mutable std::vector<std::atomic<bool>> ready_;

  mutable std::mutex mutex_;  // Guards what follows.
  mutable std::size_t filled_ = 0;
  mutable Buffer costates_, signals_;
  mutable Buffer response_;  // Of the rows: to each entry of z_0, or with a window to each of its end.
  mutable std::shared_ptr<const DualHessian> free_;  // For a window: the table without it.
};

}  // namespace clqr::core
