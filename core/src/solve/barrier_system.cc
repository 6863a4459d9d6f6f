#include "solve/barrier_system.h"

namespace clqr::core {

// To a sweep, a row with a weight is a measurement whose softness is one over that weight.
bool BarrierSystem::factor(const Task& task, const Rows& rows, const Buffer& weight) {
  if (is_fast_) return riccati_.factor(task, rows, weight.data());
  const Factorization& f = task.f;
  sweep_.start();
  for (int step = 0, row = 0; step < rows.steps; ++step) {
    if (!task.meter.spend(RiccatiSweep::work(f, rows.per_step))) return false;
    sweep_.advance(f);
    for (const int entry : f.regulator.limited) {
      if (weight[row] > 0) sweep_.measure(f, entry, 0, f.scale(entry) * f.scale(entry) / weight[row]);
      ++row;
    }
  }
  sweep_.finish(task);
  return true;
}

void BarrierSystem::solve(const Task& task, const Rows& rows, const Buffer& weight, const Buffer& pull,
                          Buffer& change) {
  if (is_fast_) return riccati_.solve(task, rows, pull.data(), change.data());
  const Factorization& f = task.f;
  grow(residuals_, rows.count);
  std::size_t count = 0;
  for (int step = 0, row = 0; step < rows.steps; ++step) {
    for (const int entry : f.regulator.limited) {
      if (weight[row] > 0) residuals_[count++] = pull[row] / weight[row] * f.scale(entry);
      ++row;
    }
  }
  sweep_.set_residuals(f, {residuals_.data(), count});
  sweep_.back_substitute(f, change_);
  rows.read(task, change_, change);
  for (int row = 0; row < rows.count; ++row)
    change[row] = weight[row] > 0 ? (change[row] - pull[row]) / weight[row] : 0;
}

}  // namespace clqr::core
