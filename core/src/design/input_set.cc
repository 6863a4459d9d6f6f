#include "design/input_set.h"

#include <cmath>

#include "design/hierarchy.h"
#include "design/refuse.h"
#include "design/steady_states.h"

namespace clqr::core {
namespace {

// A heavy weight makes an input's balanced unit tiny beside its limits. So the unit is the input's own span, or else
// the least move that crosses a row's span.
Vector units_of_inputs(const Problem& problem, const std::vector<int>& rows) {
  const Bounds& box = problem.plant.limits.input;
  Vector units = box.max - box.min;
  for (Index j = 0; j < problem.m; ++j) {
    if (std::isfinite(units(j))) continue;
    for (const int r : rows) {
      const double slope = std::abs(problem.steady.quantities(r, problem.n + j));
      if (slope > 0) units(j) = std::min(units(j), problem.limits[r].span / slope);
    }
  }
  return units.array().isFinite().select(units, balanced_units(problem).tail(problem.m));
}

}  // namespace

InputSet find_input_set(const Problem& problem, Clock::time_point deadline) {
  const Index m = problem.m;
  const Bounds& box = problem.plant.limits.input;
  InputSet set{.hull_lo = box.min, .hull_hi = box.max};
  for (int r = 0; r < std::ssize(problem.limits); ++r) {
    if (problem.limits[r].on_inputs && problem.limits[r].kind == LimitKind::kLinear) set.rows.push_back(r);
  }
  if (set.rows.empty()) return set;

  const Index count = std::ssize(set.rows);
  const Vector units = units_of_inputs(problem, set.rows);
  const Matrix rows = problem.steady.quantities(set.rows, Eigen::lastN(m)) * units.asDiagonal();
  const Matrix I = Matrix::Identity(m, m);
  set.size.resize(m + count);
  set.size << units, rows.rowwise().norm();
  set.normals.resize(m, 3 * m + count);
  set.normals << I, I, rows.rowwise().normalized().transpose(), I;

  Hierarchy hierarchy(set.normals);
  const Vector& rest = problem.plant.operating_point.input;
  double extent = 0;
  const auto set_limits = [&](double margin) {
    for (Index k = 0; k < m + count; ++k) {
      const Index r = k < m ? problem.steady.span.size() - m + k : set.rows[k - m];
      const double at_rest = problem.steady.quantities.row(r).tail(m).dot(rest);
      const double min = ((k < m ? box.min(k) : problem.limits[r].min) - at_rest) / set.size(k);
      const double max = ((k < m ? box.max(k) : problem.limits[r].max) - at_rest) / set.size(k);
      // Each side goes by its own distance, since the other may be far away.
      const auto inset = [&](double side) {
        return margin * std::min(problem.steady.span(r) / set.size(k), std::abs(side) + 1);
      };
      hierarchy.goal(m + k) = {0, min + inset(min), max - inset(max)};
      for (const double side : {min, max}) extent = std::max(extent, std::isfinite(side) ? std::abs(side) : 0);
    }
  };
  set_limits(1e-9);
  hierarchy.solve();
  set.inside = (rest + hierarchy.point().cwiseProduct(units)).cwiseMax(box.min).cwiseMin(box.max);
  const auto holds = [&](int r) {
    const double value = problem.steady.quantities.row(r).tail(m).dot(set.inside);
    return value >= problem.limits[r].min && value <= problem.limits[r].max;
  };
  if (hierarchy.missed(0) || !std::ranges::all_of(set.rows, holds)) {
    refuse("limits.linear: no input lies strictly inside these rows and limits.input together");
  }

  // Each side of the hull is a linear program, solved by aiming far beyond it.
  set_limits(0);
  const double far = 1e6 * std::max(extent, 1.0);
  for (Index j = 0; j < m; ++j) {
    for (const double sign : {1.0, -1.0}) {
      keep_deadline(deadline);
      hierarchy.goal(2 * m + count + j) = {1, sign * far, sign * far};
      if (!hierarchy.solve() || !hierarchy.missed(1)) continue;
      const double side = rest(j) + (hierarchy.point()(j) + sign * 1e-9 * extent) * units(j);
      if (sign > 0) set.hull_hi(j) = std::min(set.hull_hi(j), side);
      if (sign < 0) set.hull_lo(j) = std::max(set.hull_lo(j), side);
    }
    hierarchy.goal(2 * m + count + j) = {};
  }
  return set;
}

}  // namespace clqr::core
