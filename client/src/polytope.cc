#include "polytope.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace clqr::client {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kRounding = 1e-14;
constexpr double kDependent = 1e-22;  // The squared sine of the least angle that counts as one.

void subtract(Vector& from, double factor, const Vector& what) {
  for (std::size_t i = 0; i < from.size(); ++i) from[i] -= factor * what[i];
}

// normal = Σ along[j] · (the j-th active normal) + across, with across orthogonal to them all.
struct Split {
  Vector along;
  Vector across;
};

// By Gram-Schmidt from scratch: this runs on a plant's few inputs, and only when a reply is missing.
Split split(const Vector& normal, const std::vector<const Halfspace*>& active) {
  std::vector<Split> basis;
  const auto reduce = [&basis](const Vector& vector) {
    Split result{Vector(basis.size()), vector};
    for (int pass = 0; pass < 2; ++pass) {
      for (std::size_t j = 0; j < basis.size(); ++j) {
        const double share = dot(basis[j].across, result.across) / dot(basis[j].across, basis[j].across);
        subtract(result.across, share, basis[j].across);
        result.along[j] += share;
        for (std::size_t i = 0; i < j; ++i) result.along[i] -= share * basis[j].along[i];
      }
    }
    return result;
  };
  for (const Halfspace* halfspace : active) basis.push_back(reduce(halfspace->normal));
  return reduce(normal);
}

const Halfspace* most_broken(const std::vector<Halfspace>& halfspaces, const std::vector<const Halfspace*>& active,
                             const Vector& z) {
  const Halfspace* worst = nullptr;
  double most = kRounding * std::sqrt(dot(z, z));
  for (const Halfspace& halfspace : halfspaces) {
    const double excess = dot(halfspace.normal, z) - halfspace.bound;
    if (excess > most && std::ranges::find(active, &halfspace) == active.end()) {
      most = excess;
      worst = &halfspace;
    }
  }
  return worst;
}

}  // namespace

double dot(const Vector& a, const Vector& b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }

// The dual active-set method of Goldfarb and Idnani, with the identity as its Hessian.
std::optional<Vector> shortest_point(std::vector<Halfspace> halfspaces, std::size_t size) {
  for (Halfspace& halfspace : halfspaces) {
    const double length = std::sqrt(dot(halfspace.normal, halfspace.normal));
    if (length == 0) continue;
    for (double& entry : halfspace.normal) entry /= length;
    halfspace.bound /= length;
  }

  Vector z(size);
  std::vector<const Halfspace*> active;
  Vector multipliers;
  const Halfspace* entering = nullptr;
  double entering_multiplier = 0;
  for (std::size_t iteration = 0; iteration < 20 * (halfspaces.size() + 1); ++iteration) {
    if (entering == nullptr) {
      entering = most_broken(halfspaces, active, z);
      entering_multiplier = 0;
      if (entering == nullptr) return z;
    }

    // Move until the entering halfspace holds, or until an active one's multiplier falls to zero.
    const auto [along, across] = split(entering->normal, active);
    const double slope = dot(across, across);
    double step = slope > kDependent ? (dot(entering->normal, z) - entering->bound) / slope : kInfinity;
    std::optional<std::size_t> leaving;
    for (std::size_t j = 0; j < active.size(); ++j) {
      if (along[j] > kRounding && multipliers[j] / along[j] < step) {
        step = multipliers[j] / along[j];
        leaving = j;
      }
    }
    if (step == kInfinity) return std::nullopt;

    subtract(z, step, across);
    subtract(multipliers, step, along);
    entering_multiplier += step;
    if (leaving) {
      active.erase(active.begin() + *leaving);
      multipliers.erase(multipliers.begin() + *leaving);
    } else {
      active.push_back(entering);
      multipliers.push_back(entering_multiplier);
      entering = nullptr;
    }
  }
  return std::nullopt;
}

}  // namespace clqr::client
