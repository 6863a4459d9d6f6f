#pragma once

#include <optional>
#include <vector>

namespace clqr::client {

using Vector = std::vector<double>;

// The points z with normal'z ≤ bound.
struct Halfspace {
  Vector normal;
  double bound;
};

double dot(const Vector& a, const Vector& b);

// The shortest vector of the given size that lies in every halfspace, or nothing if they share no point.
std::optional<Vector> shortest_point(std::vector<Halfspace> halfspaces, std::size_t size);

}  // namespace clqr::client
