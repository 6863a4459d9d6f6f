#pragma once

#include "solve/afbs.h"
#include "solve/sweeping_active_set.h"

namespace clqr::core {

// AFBS on the infinite horizon. The dual problem's rows are the limited entries of the signal, step after step.
class AfbsMethod final : private DualProblem {
 public:
  AfbsMethod(const Factorization& f, SweepingActiveSet& kkt) : f_(f), kkt_(kkt), mu_(f.stride) {}

  // See Task. It has the default options, and goes on past the stopping rule until the KKT finish succeeds.
  Status solve(const Task& task, Multipliers& mu);

  // The task must outlive the iterations.
  void start(const Task& task, const AfbsOptions& options, const Multipliers& mu, double lipschitz = 0);
  AfbsIteration& iteration() { return iteration_; }

  Row row(Index index) const override;

  // The same multipliers, by position. Valid until the next call that is not const.
  const Multipliers& by_position(std::span<const double> mu);

  std::size_t bytes() const { return iteration_.bytes() + mu_.bytes() + bytes_of(rows_, costates_); }

 private:
  std::optional<std::span<const double>> values(std::span<const double> mu) override;
  double curvature(std::span<const double> mu) override;
  bool finish(std::span<double> mu) override;
  std::span<const double> by_row(const double* sequence, int steps);

  const Factorization& f_;  // For the shape of a signal. The task has the one whose numbers count.
  SweepingActiveSet& kkt_;
  const Task* task_ = nullptr;
  AfbsOptions options_;
  AfbsIteration iteration_;
  std::optional<Status> ending_;  // Set when the iterations need not, or cannot, go on.
  Multipliers mu_;
  Buffer rows_, costates_;
};

}  // namespace clqr::core
