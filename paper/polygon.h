#pragma once

#include <Eigen/Core>
#include <vector>

#include "clqr/core/design.h"

// Invariant and feasible sets of a plant with two states, one input, and a box of limits on each.
namespace clqr::paper {

using Point = Eigen::Vector2d;

// normal · x ≤ offset
struct HalfPlane {
  Point normal;
  double offset;
};

// A convex polygon.
class Polygon {
 public:
  // The convex hull.
  explicit Polygon(std::vector<Point> points);

  // Counterclockwise.
  const std::vector<Point>& corners() const { return corners_; }

  // With normals of unit length.
  std::vector<HalfPlane> sides() const;

  double area() const;
  bool contains(const Point& point) const;
  Polygon clipped(const std::vector<HalfPlane>& planes) const;

 private:
  std::vector<Point> corners_;
};

// Entry N holds the states within the limits from which N steps can reach the maximal LQ-invariant set, which is entry
// 0. The list ends when it stops growing, with every state that can be controlled.
std::vector<Polygon> feasible_sets(const core::Design& design, const core::Limits& limits);

}  // namespace clqr::paper
