#pragma once

#include <optional>
#include <span>
#include <vector>

#include "clqr/core/afbs.h"

namespace clqr::core {

// The dual of a problem with limits lo ≤ y ≤ hi. At multipliers μ, the Lagrangian is least where y = y⁰ − Wμ. Rows are
// numbered step by step, and multipliers past the end of a span are zero.
class DualProblem {
 public:
  struct Row {
    double lo, hi;
    double softness;  // One over a soft limit's weight, and zero for a hard one.
    double weight;    // μ = weight · λ
  };

  virtual ~DualProblem() = default;

  virtual Row row(Index index) const = 0;

  // y, for all rows of the span and any later ones, up to a step from which every limit holds. Valid until the next
  // call. Absent if the horizon has outgrown its budget.
  virtual std::optional<std::span<const double>> values(std::span<const double> mu) = 0;

  // μ'Wμ
  virtual double curvature(std::span<const double> mu) = 0;

  // Holds each row with a nonzero multiplier at its limit, and solves for the multipliers. If those are optimal, puts
  // them in place and returns true.
  virtual bool finish(std::span<double> mu) = 0;
};

// The loop of Algorithm 2. It allocates only when there are more rows than ever before.
class AfbsIteration {
 public:
  // The problem must outlive the iterations. `lipschitz` is needed for the fixed step alone.
  void start(DualProblem& problem, const AfbsOptions& options, std::span<const double> mu = {}, double lipschitz = 0);

  AfbsProgress iterate();

  int iterations() const { return iterations_; }
  double lipschitz() const { return L_; }
  std::span<const double> lambda() const { return lambda_; }

  // Valid until the next call that is not const.
  std::span<double> mu() { return weighted(lambda_); }

  std::size_t bytes() const;

 private:
  double momentum() const;
  void extrapolate();
  void lengthen(std::size_t rows);
  void take_step(std::span<const double> y);
  void backtrack(std::span<const double> y);
  double curvature_of_step();
  bool momentum_points_uphill() const;
  bool stopping_rule_holds() const;
  bool signs_have_settled();
  bool finish();
  std::span<double> weighted(const std::vector<double>& lambda);

  DualProblem* problem_ = nullptr;
  AfbsOptions options_;
  std::vector<DualProblem::Row> rows_;
  std::vector<double> lambda_, before_, extrapolated_, scratch_;
  double L_ = 0;
  int iterations_ = 0;
  int k_ = 0;  // Since the last restart.
  int same_signs_ = 0;
  bool finish_tried_ = false;  // With the present signs.
};

}  // namespace clqr::core
