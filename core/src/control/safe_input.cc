#include "control/safe_input.h"

#include <cmath>

namespace clqr::core {
namespace {

enum Level { kRates, kBox, kRows, kNear };

}  // namespace

SafeInput::SafeInput(const Problem& problem) : problem_(problem), wanted_(problem.m), spare_(problem.m) {
  if (!problem.inputs.rows.empty()) hierarchy_.emplace(problem.inputs.normals);
}

bool SafeInput::project(double* input, const double* previous) {
  if (!hierarchy_) return clamp(input, previous);
  if (settle(input, previous)) return true;

  // Either the limits conflict, or rounding defeats the search. A start inside them tells which, and so does the
  // previous input, which the rate limits always allow.
  for (const double* start : {problem_.inputs.inside.data(), previous}) {
    if (start == nullptr) continue;
    std::copy_n(start, problem_.m, spare_.data());
    if (!settle(spare_.data(), previous)) continue;
    std::copy_n(spare_.data(), problem_.m, input);
    return true;
  }
  return false;
}

// A step from far away lands with rounding of its own size, which the next pass removes.
bool SafeInput::settle(double* input, const double* previous) {
  constexpr int kPasses = 4;
  for (int pass = 0;; ++pass) {
    std::copy_n(input, problem_.m, wanted_.data());
    const bool possible = clamp(input, previous);
    if (keeps_rows(input)) return possible;
    if (pass == kPasses) return false;
    project_on_rows(input, previous);
  }
}

// Where the rate limits let input j go, rounded inward.
SafeInput::Interval SafeInput::window(int j, const double* previous) const {
  if (!problem_.remembers_input) return {-kInfinity, kInfinity};
  const Bounds& rate = problem_.plant.limits.input_rate;
  Interval window{previous[j] + rate.min(j), previous[j] + rate.max(j)};
  if (window.lo - previous[j] < rate.min(j)) window.lo = std::nextafter(window.lo, kInfinity);
  if (window.hi - previous[j] > rate.max(j)) window.hi = std::nextafter(window.hi, -kInfinity);
  return window;
}

bool SafeInput::clamp(double* input, const double* previous) const {
  const Bounds& box = problem_.plant.limits.input;
  bool possible = true;
  for (int j = 0; j < problem_.m; ++j) {
    const Interval allowed = window(j, previous);
    input[j] = std::clamp(std::clamp(input[j], box.min(j), box.max(j)), allowed.lo, allowed.hi);
    possible = possible && input[j] >= box.min(j) && input[j] <= box.max(j);
  }
  return possible;
}

bool SafeInput::keeps_rows(const double* input) const {
  const Eigen::Map<const Eigen::RowVectorXd> u(input, problem_.m);
  return std::ranges::all_of(problem_.inputs.rows, [&](int r) {
    const Limit& limit = problem_.limits[r];
    const double value = problem_.steady.quantities.row(r).tail(problem_.m).dot(u);
    // The row must hold however its sum is rounded.
    const double doubt = 1e-15 * problem_.steady.quantities.row(r).tail(problem_.m).cwiseAbs().dot(u.cwiseAbs());
    return value - doubt >= limit.min - 1e-13 * std::abs(limit.min) &&
           value + doubt <= limit.max + 1e-13 * std::abs(limit.max);
  });
}

// Works in steps from the clamped input, so that rounding stays as small as the step.
void SafeInput::project_on_rows(double* input, const double* previous) {
  constexpr double kFarthest = 1e6;
  const Index m = problem_.m;
  const InputSet& set = problem_.inputs;
  const Bounds& box = problem_.plant.limits.input;
  const Index count = std::ssize(set.rows);
  const Eigen::Map<const Eigen::RowVectorXd> u(input, m);
  double reach = 0;
  for (Index k = 0; k < count; ++k) {
    const Limit& limit = problem_.limits[set.rows[k]];
    const auto row = problem_.steady.quantities.row(set.rows[k]).tail(m);
    // Each side goes by its own size, since the other may be far away.
    const auto inset = [&](double side) {
      if (std::isinf(side)) return 0.0;
      return std::min(1e-12 * (row.cwiseAbs().dot(u.cwiseAbs()) + std::abs(side)), (limit.max - limit.min) / 4);
    };
    const double size = set.size(m + k);
    hierarchy_->goal(2 * m + k) = {kRows, (limit.min + inset(limit.min) - row.dot(u)) / size,
                                   (limit.max - inset(limit.max) - row.dot(u)) / size};
    reach = std::max(reach, kFarthest * limit.span / size);
  }
  for (int j = 0; j < m; ++j) {
    const auto step_to = [&](double value) { return (value - input[j]) / set.size(j); };
    const Interval allowed = window(j, previous);
    const double wanted = std::clamp(step_to(wanted_(j)), -reach, reach);
    hierarchy_->goal(j) = {kRates, step_to(allowed.lo), step_to(allowed.hi)};
    hierarchy_->goal(m + j) = {kBox, step_to(box.min(j)), step_to(box.max(j))};
    hierarchy_->goal(2 * m + count + j) = {kNear, wanted, wanted};
  }
  hierarchy_->solve();
  if (!hierarchy_->point().allFinite()) return;
  for (int j = 0; j < m; ++j) input[j] += hierarchy_->point()(j) * set.size(j);
}

}  // namespace clqr::core
