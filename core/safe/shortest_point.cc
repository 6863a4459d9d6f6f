#include "safe/shortest_point.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace clqr::safe::inline CLQR_SAFE_COPY {
namespace {

// A halfspace holds if it is broken by less than this share of the point's length: some fifty roundings.
constexpr double kHolds = 1e-14;

// The squared sine of the least angle between a normal and the active ones that counts as an angle.
constexpr double kLeastAngle = 1e-22;

// The method needs one or two steps for each halfspace. Only a cycle that rounding causes takes this many.
constexpr std::size_t kStepsPerHalfspace = 20;

void subtract(std::span<double> from, double factor, std::span<const double> what) {
  for (std::size_t i = 0; i < from.size(); ++i) from[i] -= factor * what[i];
}

}  // namespace

double dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void ShortestPoint::start(std::size_t size) {
  size_ = size;
  normals_.clear();
  bounds_.clear();
  active_.clear();
  multipliers_.clear();
  z_.assign(size, 0);
  along_.resize((size + 1) * size);
  across_.resize((size + 1) * size);
}

std::span<double> ShortestPoint::add(double bound) {
  bounds_.push_back(bound);
  normals_.resize(normals_.size() + size_);
  return row(normals_, bounds_.size() - 1);
}

// The number of halfspaces if none is broken.
std::size_t ShortestPoint::most_broken() {
  std::size_t worst = bounds_.size();
  double most = kHolds * std::sqrt(dot(z_, z_));
  for (std::size_t k = 0; k < bounds_.size(); ++k) {
    const double excess = dot(row(normals_, k), z_) - bounds_[k];
    if (!(excess > most) || std::ranges::count(active_, k) > 0) continue;
    most = excess;
    worst = k;
  }
  return worst;
}

// By Gram and Schmidt's method, twice over.
void ShortestPoint::split(std::size_t halfspace, std::size_t k) {
  const std::span<double> along = row(along_, k).first(k);
  const std::span<double> across = row(across_, k);
  std::ranges::fill(along, 0);
  std::ranges::copy(row(normals_, halfspace), across.begin());
  for (int pass = 0; pass < 2; ++pass) {
    for (std::size_t j = 0; j < k; ++j) {
      const std::span<double> earlier = row(across_, j);
      const double share = dot(earlier, across) / dot(earlier, earlier);
      subtract(across, share, earlier);
      subtract(along.first(j), share, row(along_, j));
      along[j] += share;
    }
  }
}

bool ShortestPoint::solve() {
  for (std::size_t k = 0; k < bounds_.size(); ++k) {
    const double length = std::sqrt(dot(row(normals_, k), row(normals_, k)));
    if (length == 0) continue;
    for (double& entry : row(normals_, k)) entry /= length;
    bounds_[k] /= length;
  }

  std::size_t entering = most_broken();
  double multiplier = 0;
  for (std::size_t steps = 0; entering < bounds_.size(); ++steps) {
    // Move until the entering halfspace holds, or until an active one's multiplier falls to zero.
    const std::size_t count = active_.size();
    split(entering, count);
    const std::span<double> along = row(along_, count);
    const std::span<double> across = row(across_, count);
    const double slope = count < size_ ? dot(across, across) : 0;
    double step = slope > kLeastAngle ? (dot(row(normals_, entering), z_) - bounds_[entering]) / slope : HUGE_VAL;
    std::size_t leaving = count;
    for (std::size_t j = 0; j < count; ++j) {
      if (!(along[j] > kHolds && multipliers_[j] / along[j] < step)) continue;
      step = multipliers_[j] / along[j];
      leaving = j;
    }
    if (!std::isfinite(step) || steps > kStepsPerHalfspace * bounds_.size()) return false;

    subtract(z_, step, across);
    subtract(multipliers_, step, along);
    multiplier += step;
    if (leaving < count) {
      active_.erase(active_.begin() + leaving);
      multipliers_.erase(multipliers_.begin() + leaving);
      for (std::size_t j = leaving; j < active_.size(); ++j) split(active_[j], j);
    } else {
      active_.push_back(entering);
      multipliers_.push_back(multiplier);
      entering = most_broken();
      multiplier = 0;
    }
  }
  return std::isfinite(dot(z_, z_));
}

}  // namespace clqr::safe::inline CLQR_SAFE_COPY
