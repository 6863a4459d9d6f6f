#include "design/input_set.h"

#include <cmath>

#include "design/hierarchy.h"
#include "design/refuse.h"

namespace clqr::core {
namespace {

// Some input must keep the rows with this share of their spans to spare, and the hull is widened by as much.
constexpr double kClearance = 1e-9;

// A side of the hull is found by aiming this many times as far as the farthest limit.
constexpr double kFarBeyond = 1e6;

// The numbers of the hard linear rows on inputs alone.
std::vector<int> rows_on_inputs(const Problem& problem) {
  std::vector<int> rows;
  for (int r = 0; r < std::ssize(problem.limits); ++r) {
    if (problem.limits[r].on_inputs && problem.limits[r].kind == LimitKind::kLinear) rows.push_back(r);
  }
  return rows;
}

}  // namespace

InputSet find_input_box(const Problem& problem) {
  const Index m = problem.m;
  const Bounds& box = problem.plant.limits.input;
  const Bounds& rate = problem.plant.limits.input_rate;
  const Vector& rest = problem.plant.operating_point.input;
  InputSet set{.limits = {{rest.begin(), rest.end()}}, .hull_lo = box.min, .hull_hi = box.max};
  for (Index j = 0; j < m; ++j) {
    set.limits.input.push_back({box.min(j), box.max(j)});
    set.limits.rate.push_back({rate.min(j), rate.max(j)});
  }
  for (const int r : rows_on_inputs(problem)) {
    const Limit& limit = problem.limits[r];
    const Vector normal = problem.steady.quantities.row(r).tail(m);
    set.limits.rows.push_back({{normal.begin(), normal.end()}, {limit.min, limit.max}});
  }
  return set;
}

void narrow_to_rows(const Problem& problem, InputSet& set, Clock::time_point deadline) {
  const std::vector<int> rows = rows_on_inputs(problem);
  if (rows.empty()) return;
  const Index m = problem.m;
  const Bounds& box = problem.plant.limits.input;
  const Vector& rest = problem.plant.operating_point.input;

  // The hierarchy's goals are the inputs' limits, the rows, and an aim for each input.
  const Index count = std::ssize(rows);
  const safe::SafeInput safe(set.limits);
  const Vector units = Vector::NullaryExpr(m, [&](Index j) { return safe.unit(j); });
  const Matrix scaled =
      problem.steady.quantities(rows, Eigen::seqN(problem.steady.quantities.cols() - m, m)) * units.asDiagonal();
  const Matrix I = Matrix::Identity(m, m);
  const Vector size = (Vector(m + count) << units, scaled.rowwise().norm()).finished();
  const Matrix normals = (Matrix(m, 2 * m + count) << I, scaled.rowwise().normalized().transpose(), I).finished();
  Hierarchy hierarchy(normals);
  double extent = 0;
  const auto set_limits = [&](double margin) {
    for (Index k = 0; k < m + count; ++k) {
      const Index r = k < m ? problem.steady.span.size() - m + k : rows[k - m];
      const double at_rest = problem.steady.quantities.row(r).tail(m).dot(rest);
      const double min = ((k < m ? box.min(k) : problem.limits[r].min) - at_rest) / size(k);
      const double max = ((k < m ? box.max(k) : problem.limits[r].max) - at_rest) / size(k);
      // Each side goes by its own distance, since the other may be far away.
      const auto inset = [&](double side) {
        return margin * std::min({problem.steady.span(r) / size(k), max - min, std::abs(side) + 1});
      };
      hierarchy.goal(k) = {0, min + inset(min), max - inset(max)};
      for (const double side : {min, max}) extent = std::max(extent, std::isfinite(side) ? std::abs(side) : 0);
    }
  };
  set_limits(kClearance);
  if (!hierarchy.solve())
    refuse("limits.linear: these rows are so nearly parallel that no input inside them was found");
  const Vector inside = (rest + hierarchy.point().cwiseProduct(units)).cwiseMax(box.min).cwiseMin(box.max);
  const auto holds = [&](int r) {
    const double value = problem.steady.quantities.row(r).tail(m).dot(inside);
    return value >= problem.limits[r].min && value <= problem.limits[r].max;
  };
  if (hierarchy.missed(0) || !std::ranges::all_of(rows, holds)) {
    refuse("limits.linear: no input lies strictly inside these rows and limits.input together");
  }

  // Each side of the hull is a linear program, solved by aiming far beyond it.
  set_limits(0);
  const double far = kFarBeyond * std::max(extent, 1.0);
  for (Index j = 0; j < m; ++j) {
    for (const double sign : {1.0, -1.0}) {
      keep_deadline(deadline);
      hierarchy.goal(m + count + j) = {1, sign * far, sign * far};
      if (!hierarchy.solve() || !hierarchy.missed(1)) continue;
      const double side = rest(j) + (hierarchy.point()(j) + sign * kClearance * extent) * units(j);
      if (sign > 0) set.hull_hi(j) = std::min(set.hull_hi(j), side);
      if (sign < 0) set.hull_lo(j) = std::max(set.hull_lo(j), side);
    }
    hierarchy.goal(m + count + j) = {};
  }
}

}  // namespace clqr::core
