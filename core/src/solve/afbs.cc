// Algorithms 2 and 3 of the paper, with its step numbers. The names λ, λ̂, α, k and L are the paper's too.
//
// Two things differ. A limit has one multiplier for both sides, so Step 7 clips at either. And Step 7 starts from λ̂, as
// in the paper's Algorithm 1; its Algorithm 2 prints λ there.
//
// The sweeps behind Steps 3, 4 and 8 are those of the other methods; afbs_method.cc calls them.

#include "solve/afbs.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace clqr::core {
namespace {

constexpr double kEta = 1.25;          // η of Algorithm 3.
constexpr int kMaxBacktracks = 400;    // Enough to raise L by a factor of 1e38.
constexpr int kSettledIterations = 3;  // The signs have settled when they have stayed the same this long.

int sign(double value) { return (value > 0) - (value < 0); }

}  // namespace

void AfbsIteration::start(DualProblem& problem, const AfbsOptions& options, std::span<const double> mu,
                          double lipschitz) {
  problem_ = &problem;
  options_ = options;
  L_ = options.step == AfbsOptions::Step::kFixed ? lipschitz : 0;
  iterations_ = k_ = same_signs_ = 0;
  finish_tried_ = false;
  lengthen(0);
  lengthen(mu.size());
  for (std::size_t i = 0; i < mu.size(); ++i) lambda_[i] = before_[i] = mu[i] / rows_[i].weight;
}

AfbsProgress AfbsIteration::iterate() {
  // Steps 1 and 2: λ̂ᵏ = λᵏ + αᵏ (λᵏ − λᵏ⁻¹).
  extrapolate();

  // Step 3: minimise the Lagrangian at λ̂ᵏ.
  const std::optional<std::span<const double>> y = problem_->values(weighted(extrapolated_));
  if (!y) return AfbsProgress::kTooLong;

  // Step 4: the horizon grows to take in the last limit that the LQ law breaks on its way to the set S.
  lengthen(y->size());

  // Steps 6 and 7: choose the step size 1 / L, and step to λᵏ⁺¹.
  std::swap(before_, lambda_);
  if (options_.step == AfbsOptions::Step::kBacktracking) {
    backtrack(*y);
  } else {
    take_step(*y);
  }
  ++iterations_;
  ++k_;

  // Step 8: once the multipliers have stopped moving, solve the KKT system of the limits that they mark as active.
  const bool stopped = stopping_rule_holds();
  const bool settled = signs_have_settled();
  if ((stopped || (options_.early_finish && settled)) && finish()) return AfbsProgress::kExact;

  if (options_.restarts && momentum_points_uphill()) k_ = 0;
  return stopped ? AfbsProgress::kStopped : AfbsProgress::kRunning;
}

// αᵏ
double AfbsIteration::momentum() const { return std::max(k_ - 1, 0) / (k_ + options_.a); }

void AfbsIteration::extrapolate() {
  const double alpha = momentum();
  for (std::size_t i = 0; i < rows_.size(); ++i) extrapolated_[i] = lambda_[i] + alpha * (lambda_[i] - before_[i]);
}

void AfbsIteration::lengthen(std::size_t rows) {
  const std::size_t known = rows_.size();
  rows_.resize(rows);
  for (std::size_t i = known; i < rows; ++i) rows_[i] = problem_->row(static_cast<Index>(i));
  for (std::vector<double>* vector : {&lambda_, &before_, &extrapolated_, &scratch_}) vector->resize(rows);
}

// Step 7: λ = λ̂ + weight · (y − limit) / L, kept only with the sign of that limit's side. A soft limit shrinks it.
void AfbsIteration::take_step(std::span<const double> y) {
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    const auto& [lo, hi, softness, weight] = rows_[i];
    const double step = weight / L_;
    const double at_hi = std::max(0.0, extrapolated_[i] + step * (y[i] - hi));
    const double at_lo = std::min(0.0, extrapolated_[i] + step * (y[i] - lo));
    lambda_[i] = (at_hi + at_lo) / (1 + step * weight * softness);
  }
}

// Algorithm 3. The dual is quadratic, so F(λ) ≤ Q_L(λ, λ̂) says that its curvature from λ̂ to λ is at most L. Testing
// that directly avoids the difference of two nearly equal objectives.
void AfbsIteration::backtrack(std::span<const double> y) {
  if (L_ == 0) {  // L⁰ is the curvature along a trial step, which is never above the Lipschitz constant.
    L_ = 1;
    take_step(y);
    if (const double curvature = curvature_of_step(); curvature > 0) L_ = curvature;
  }
  for (int tries = 0; tries < kMaxBacktracks; ++tries, L_ *= kEta) {
    take_step(y);
    // So that a step at the exact constant passes.
    constexpr double kCurvatureRounding = 1e-12;
    if (!(curvature_of_step() > L_ * (1 + kCurvatureRounding))) return;
  }
}

// The dual Hessian's Rayleigh quotient at λ − λ̂, or zero if they are equal.
double AfbsIteration::curvature_of_step() {
  double squared_length = 0;
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    const double step = lambda_[i] - extrapolated_[i];
    squared_length += step * step;
    scratch_[i] = rows_[i].weight * step;
  }
  return squared_length > 0 ? problem_->curvature(scratch_) / squared_length : 0;
}

// ‖λᵏ − λ̂ᵏ⁺¹‖ = (1 + αᵏ⁺¹) ‖λᵏ⁺¹ − λᵏ‖
bool AfbsIteration::stopping_rule_holds() const {
  double squared_move = 0;
  for (std::size_t i = 0; i < rows_.size(); ++i) squared_move += (lambda_[i] - before_[i]) * (lambda_[i] - before_[i]);
  return (1 + momentum()) * std::sqrt(squared_move) < options_.tolerance;
}

bool AfbsIteration::signs_have_settled() {
  if (std::ranges::equal(lambda_, before_, {}, sign, sign)) return ++same_signs_ >= kSettledIterations;
  same_signs_ = 0;
  finish_tried_ = false;
  return false;
}

// The same signs give the same KKT system. Only where limits are dependent do the multipliers' values matter too, so
// they get another try each time that they have lasted twice as long.
bool AfbsIteration::finish() {
  // In iterations. A try costs about as much as this many.
  constexpr int kFirstRetry = 32;
  if (std::exchange(finish_tried_, true) && (same_signs_ < kFirstRetry || !std::has_single_bit(unsigned(same_signs_))))
    return false;
  if (!problem_->finish(mu())) return false;
  for (std::size_t i = 0; i < rows_.size(); ++i) lambda_[i] = before_[i] = scratch_[i] / rows_[i].weight;
  return true;
}

// O'Donoghue and Candès's gradient test: the last move went against the step from λ̂.
bool AfbsIteration::momentum_points_uphill() const {
  double agreement = 0;
  for (std::size_t i = 0; i < rows_.size(); ++i)
    agreement += (lambda_[i] - extrapolated_[i]) * (lambda_[i] - before_[i]);
  return agreement < 0;
}

std::span<double> AfbsIteration::weighted(const std::vector<double>& lambda) {
  for (std::size_t i = 0; i < rows_.size(); ++i) scratch_[i] = rows_[i].weight * lambda[i];
  return scratch_;
}

std::size_t AfbsIteration::bytes() const { return rows_.capacity() * (sizeof(DualProblem::Row) + 4 * sizeof(double)); }

}  // namespace clqr::core
