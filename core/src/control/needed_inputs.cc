#include "control/needed_inputs.h"

#include <cmath>

namespace clqr::core {
namespace {

// The free inputs must have this share of all inputs' pull on each mode, with each input measured by its limits. It
// matches the reserve, which leaves a single input a tenth of its span. A limit is needed for the mode if its own share
// is at least this much of the largest among the limits.
constexpr double kLeastShare = 0.1;

// A limit with less than this left of its direction repeats earlier ones.
constexpr double kRepeatedLimit = 1e-9;

}  // namespace

NeededInputs::NeededInputs(const Problem& problem) : problem_(problem) {
  if (problem.lasting.empty()) return;
  held_.resize(problem.m, problem.m);
  direction_.resize(problem.m);
  whole_.resize(problem.m, problem.m);
  left_.resize(problem.m, problem.m);
}

// The limit's normal, of unit length, among inputs measured by their authority.
void NeededInputs::load_direction(int limit) {
  direction_ = problem_.steady.quantities.row(limit).tail(problem_.m).transpose().cwiseProduct(problem_.authority);
  direction_.normalize();
}

void NeededInputs::span_directions(const std::vector<int>& limits) {
  held_count_ = 0;
  const auto add = [&](int limit) {
    load_direction(limit);
    for (Index k = 0; k < held_count_; ++k) direction_ -= held_.col(k).dot(direction_) * held_.col(k);
    if (direction_.norm() > kRepeatedLimit && held_count_ < problem_.m)
      held_.col(held_count_++) = direction_.normalized();
  };
  std::ranges::for_each(limits, add);
  for (int limit = 0; limit < std::ssize(problem_.limits); ++limit) {
    if (problem_.limits[limit].stopped) add(limit);
  }
}

// Hautus's test, with a threshold in place of a rank: orthogonalises what the free inputs have of the modes' pulls.
bool NeededInputs::find_lost_direction(const LastingModes& modes) {
  for (lost_ = 0; lost_ < modes.pull.cols(); ++lost_) {
    auto whole = whole_.col(lost_);
    auto left = left_.col(lost_);
    left = whole = modes.pull.col(lost_);
    for (Index k = 0; k < held_count_; ++k) left -= held_.col(k).dot(left) * held_.col(k);
    for (Index k = 0; k < lost_; ++k) {
      const std::complex<double> along = left_.col(k).dot(left);
      left -= along * left_.col(k);
      whole -= along * whole_.col(k);
    }
    const double length = left.norm();
    if (length < kLeastShare * whole.norm()) return true;
    left /= length;
    whole /= length;
  }
  return false;
}

double NeededInputs::share_in_lost_direction(int limit) {
  load_direction(limit);
  return std::abs(direction_.dot(whole_.col(lost_)));
}

// Each pass of the inner loop takes at least one limit.
void NeededInputs::take_from(std::vector<int>& limits, bool unstable_modes_only, std::vector<int>& needed) {
  if (problem_.lasting.empty() || limits.empty()) return;
  span_directions(limits);
  for (const LastingModes& modes : problem_.lasting) {
    if (unstable_modes_only && !modes.unstable) continue;
    while (!limits.empty() && find_lost_direction(modes)) {
      const auto share_of = [&](int limit) {
        return problem_.limits[limit].stopped ? 0 : share_in_lost_direction(limit);
      };
      double largest = 0;
      for (const int limit : limits) largest = std::max(largest, share_of(limit));
      if (largest <= kRepeatedLimit) break;
      std::erase_if(limits, [&](int limit) {
        if (share_of(limit) < kLeastShare * largest) return false;
        needed.push_back(limit);
        return true;
      });
      span_directions(limits);
    }
  }
}

}  // namespace clqr::core
