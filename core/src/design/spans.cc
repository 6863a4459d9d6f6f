#include "design/spans.h"

#include <cmath>

namespace clqr::core {
namespace {

// A side this close to the operating point, relative to the terms of its value there, passes through it.
constexpr double kOnTheSide = 1e-12;

// A side that is this many times as far from the operating point as the other stands for "no limit".
constexpr double kFarOff = 1e4;

// A distance of less than this share of a quantity's natural scale says nothing of its size.
constexpr double kHairsBreadth = 1e-6;

// An input without limits counts as this many times as strong as the limited ones typically are.
constexpr double kUnlimitedAuthority = 1e3;

// The row scaling of a quantity: how much the cost lets it move.
double natural_scale(const Problem& problem, Index r) {
  const Factorization& f = *problem.factorization;
  if (r < std::ssize(problem.limits)) return f.scale(problem.limits[r].entry);
  Eigen::RowVectorXd on_state = Eigen::RowVectorXd::Zero(f.n);
  on_state.head(problem.n) = problem.steady.quantities.row(r).head(problem.n);
  return f.scale_of(on_state, problem.steady.quantities.row(r).tail(problem.m));
}

// Sets the distances, and the span if the limit has one of its own.
void measure(Limit& limit, double at_rest, double terms) {
  for (const Side side : {Side::kMin, Side::kMax}) {
    const double distance = std::abs(limit.bound(side) - at_rest);
    limit.distance[side] = distance <= kOnTheSide * terms ? 0 : distance;
  }
  const double width = limit.max - limit.min;
  limit.span = std::isfinite(width) ? width : std::min(limit.distance.min, limit.distance.max);
}

}  // namespace

void find_spans(Problem& problem) {
  SteadyStates& steady = problem.steady;
  const Index limits = std::ssize(problem.limits);
  const Vector rest = problem.operating_point();
  Vector natural(steady.quantities.rows());
  for (Index r = 0; r < natural.size(); ++r) natural(r) = natural_scale(problem, r);

  std::vector<double> ratios;         // Of spans to natural scales.
  double least_distance = kInfinity;  // Likewise.
  for (Index r = 0; r < limits; ++r) {
    Limit& limit = problem.limits[r];
    const double at_rest = problem.at_operating_point(r);
    measure(limit, at_rest, std::max(steady.quantities.row(r).cwiseAbs().dot(rest.cwiseAbs()), std::abs(at_rest)));
    if (limit.span > 0) ratios.push_back(limit.span / natural(r));
    const double nearer = std::min(limit.distance.min, limit.distance.max) / natural(r);
    if (nearer > kHairsBreadth && limit.kind != LimitKind::kInputRate)
      least_distance = std::min(least_distance, nearer);
  }
  std::ranges::sort(ratios);
  const double typical = ratios.empty() ? 1 : ratios[(ratios.size() - 1) / 2];
  const double widest = ratios.empty() ? kInfinity : std::max(ratios.back(), 1.0);
  const double usual_distance = std::isfinite(least_distance) ? std::max(least_distance, 1.0) : 1;

  steady.span = typical * natural;
  problem.authority = kUnlimitedAuthority * steady.span.tail(problem.m);
  for (Index r = 0; r < limits; ++r) {
    Limit& limit = problem.limits[r];
    if (limit.span == 0) limit.span = steady.span(r);
    const double nearer = std::min(limit.distance.min, limit.distance.max);
    const double modest = nearer > kHairsBreadth * natural(r) ? nearer : usual_distance * natural(r);
    limit.near_span = limit.span > kFarOff * modest ? modest : limit.span;
    limit.largest_span = std::max(widest * natural(r), std::abs(problem.at_operating_point(r)));
    steady.span(r) = limit.span;
    if (limit.kind == LimitKind::kOutput) steady.span(limits + limit.index) = limit.span;
    if (limit.kind == LimitKind::kState) steady.span(limits + problem.p + limit.index) = limit.span;
    if (limit.kind == LimitKind::kInput) {
      steady.span(limits + problem.p + problem.n + limit.index) = limit.span;
      problem.authority(limit.index) = limit.pinned ? 0 : limit.near_span;
    }
  }
}

}  // namespace clqr::core
