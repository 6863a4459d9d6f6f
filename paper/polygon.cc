#include "paper/polygon.h"

#include <Eigen/LU>
#include <algorithm>
#include <stdexcept>

namespace clqr::paper {
namespace {

constexpr double kRounding = 1e-10;
constexpr int kMaxSteps = 1000;

double cross(const Point& one, const Point& other) { return one.x() * other.y() - one.y() * other.x(); }

Polygon box(const core::Bounds& bounds) {
  const Point min = bounds.min;
  const Point max = bounds.max;
  return Polygon({min, {max.x(), min.y()}, max, {min.x(), max.y()}});
}

// The states from which the LQ law keeps every limit for ever.
Polygon invariant_set(const core::Design& design, const core::Limits& limits) {
  const Point gain = design.K().transpose();
  const Eigen::Matrix2d closed_loop = design.model().A + design.model().B * design.K();
  Polygon set = box(limits.state).clipped({{gain, limits.input.max[0]}, {-gain, -limits.input.min[0]}});
  for (int step = 0; step < kMaxSteps; ++step) {
    std::vector<HalfPlane> a_step_earlier = set.sides();
    for (HalfPlane& side : a_step_earlier) side.normal = closed_loop.transpose() * side.normal;
    Polygon smaller = set.clipped(a_step_earlier);
    if (smaller.area() > set.area() - kRounding) return set;
    set = std::move(smaller);
  }
  throw std::runtime_error("the invariant set did not settle");
}

}  // namespace

// Andrew's monotone chain: the lower half of the hull, then the upper.
Polygon::Polygon(std::vector<Point> points) {
  std::ranges::sort(points, {}, [](const Point& point) { return std::pair(point.x(), point.y()); });
  for (int half = 0; half < 2; ++half, std::ranges::reverse(points)) {
    const std::size_t first = corners_.size();
    for (const Point& point : points) {
      while (corners_.size() >= first + 2 &&
             cross(corners_.back() - corners_.end()[-2], point - corners_.back()) <= 0) {
        corners_.pop_back();
      }
      corners_.push_back(point);
    }
    corners_.pop_back();
  }
  // Rounding leaves corners that are not really there.
  for (std::size_t i = 0; i < corners_.size();) {
    const Point before = corners_[(i + corners_.size() - 1) % corners_.size()];
    const Point after = corners_[(i + 1) % corners_.size()];
    if (cross(corners_[i] - before, after - corners_[i]) < kRounding) {
      corners_.erase(corners_.begin() + i);
    } else {
      ++i;
    }
  }
}

std::vector<HalfPlane> Polygon::sides() const {
  std::vector<HalfPlane> sides;
  for (std::size_t i = 0; i < corners_.size(); ++i) {
    const Point along = (corners_[(i + 1) % corners_.size()] - corners_[i]).normalized();
    const Point normal(along.y(), -along.x());
    sides.push_back({normal, normal.dot(corners_[i])});
  }
  return sides;
}

double Polygon::area() const {
  double twice = 0;
  for (std::size_t i = 0; i < corners_.size(); ++i) twice += cross(corners_[i], corners_[(i + 1) % corners_.size()]);
  return twice / 2;
}

bool Polygon::contains(const Point& point) const {
  return std::ranges::all_of(sides(), [&](const HalfPlane& side) { return side.normal.dot(point) <= side.offset; });
}

Polygon Polygon::clipped(const std::vector<HalfPlane>& planes) const {
  std::vector<Point> points = corners_;
  for (const auto& [normal, offset] : planes) {
    std::vector<Point> kept;
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Point& next = points[(i + 1) % points.size()];
      const double here = normal.dot(points[i]) - offset;
      const double there = normal.dot(next) - offset;
      if (here <= 0) kept.push_back(points[i]);
      if (here * there < 0) kept.emplace_back(points[i] + here / (here - there) * (next - points[i]));
    }
    points = std::move(kept);
  }
  return Polygon(points);
}

std::vector<Polygon> feasible_sets(const core::Design& design, const core::Limits& limits) {
  const Eigen::Matrix2d backwards = Eigen::Matrix2d(design.model().A).inverse();
  const Point B = design.model().B;
  std::vector<Polygon> sets = {invariant_set(design, limits)};
  for (int step = 0; step < kMaxSteps; ++step) {
    std::vector<Point> sources;
    for (const Point& corner : sets.back().corners()) {
      for (const double u : {limits.input.min[0], limits.input.max[0]})
        sources.emplace_back(backwards * (corner - B * u));
    }
    Polygon larger = Polygon(sources).clipped(box(limits.state).sides());
    if (larger.area() < sets.back().area() + kRounding) return sets;
    sets.push_back(std::move(larger));
  }
  throw std::runtime_error("the feasible sets did not settle");
}

}  // namespace clqr::paper
