#pragma once

#include "solve/block_riccati.h"
#include "solve/riccati_sweep.h"

namespace clqr::core {

// Solves the interior-point method's linear system, which is BlockRiccati's problem, in one of two ways.
class BarrierSystem {
 public:
  enum class Algebra { kFast, kExact };

  BarrierSystem(const Factorization& f, BlockRiccati& riccati) : riccati_(riccati), change_(f.stride) {}

  // Falls back on the exact algebra if the fast one cannot serve the task.
  void choose(const Task& task, Algebra wanted) { is_fast_ = wanted == Algebra::kFast && riccati_.takes(task); }
  bool is_fast() const { return is_fast_; }

  // As BlockRiccati's.
  bool factor(const Task& task, const Rows& rows, const Buffer& weight);
  void solve(const Task& task, const Rows& rows, const Buffer& weight, const Buffer& pull, Buffer& change);

  // After an exact solve: the change of the multipliers, with all its digits.
  const Multipliers& exact_change() const { return change_; }

  std::size_t bytes() const { return sweep_.bytes() + change_.bytes() + bytes_of(residuals_); }

 private:
  BlockRiccati& riccati_;
  RiccatiSweep sweep_;
  bool is_fast_ = false;
  Multipliers change_;
  Buffer residuals_;
};

}  // namespace clqr::core
