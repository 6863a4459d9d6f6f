#pragma once

#include "core/src/solve/afbs.h"
#include "paper/polygon.h"

namespace clqr::paper {

// MPC for a plant with two states and one input: a fixed horizon, the Riccati terminal cost, and a terminal set, which
// may have no sides. It is solved by the core's own iteration, with nothing weighted or scaled.
class FiniteHorizon final : private core::DualProblem {
 public:
  FiniteHorizon(const core::Design& design, const core::Plant& plant, int steps,
                const std::vector<HalfPlane>& terminal_set, const Point& state);

  // Until the stopping rule holds.
  int iterations(const core::AfbsOptions& options, int max_iterations);

  // The optimal cost, to about nine digits.
  double cost();

 private:
  Row row(core::Index index) const override { return rows_[index]; }
  std::optional<std::span<const double>> values(std::span<const double> mu) override;
  double curvature(std::span<const double> mu) override;
  bool finish(std::span<double> /*mu*/) override { return false; }  // It would change no count of iterations.

  // y = free + M z, and the cost is the LQ law's plus ½ |z|².
  std::vector<Row> rows_;
  core::Matrix M_;
  core::Vector free_, z_, y_;
  double lq_cost_;
  core::AfbsIteration iteration_;
};

}  // namespace clqr::paper
