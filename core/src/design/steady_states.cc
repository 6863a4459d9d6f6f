#include "design/steady_states.h"

#include <cmath>

namespace clqr::core {
namespace {

// The row scaling of a quantity: how much the cost lets it move.
double natural_scale(const Problem& problem, const Eigen::RowVectorXd& row) {
  const Factorization& f = *problem.factorization;
  Eigen::RowVectorXd on_state = Eigen::RowVectorXd::Zero(f.n);
  on_state.head(problem.n) = row.head(problem.n);
  return f.scale_of(on_state, row.tail(problem.m));
}

// A limit's span is max − min, or the distance of its one side from the operating point. A quantity without such a span
// takes its natural scale, times what the limits' spans typically are of theirs.
Vector find_spans(const Problem& problem, const Matrix& quantities) {
  const Index limits = std::ssize(problem.limits);
  Vector rest(problem.n + problem.m);
  rest << problem.plant.operating_point.state, problem.plant.operating_point.input;
  Vector natural(quantities.rows());
  Vector span = Vector::Zero(quantities.rows());
  std::vector<double> ratios;
  for (Index r = 0; r < quantities.rows(); ++r) {
    natural(r) =
        r < limits ? problem.factorization->scale(problem.limits[r].entry) : natural_scale(problem, quantities.row(r));
    if (r >= limits) continue;
    const Limit& limit = problem.limits[r];
    const double side = std::isfinite(limit.min) ? limit.min : limit.max;
    const double distance = std::abs(side - quantities.row(r).dot(rest));
    const bool on_the_side = distance <= 1e-12 * quantities.row(r).cwiseAbs().dot(rest.cwiseAbs());
    span(r) = std::isfinite(limit.max - limit.min) ? limit.max - limit.min : on_the_side ? 0 : distance;
    if (span(r) > 0) ratios.push_back(span(r) / natural(r));
  }
  std::ranges::sort(ratios);
  const double typical = ratios.empty() ? 1 : ratios[(ratios.size() - 1) / 2];
  for (Index r = 0; r < limits; ++r) {
    const Limit& limit = problem.limits[r];
    if (span(r) == 0) span(r) = typical * natural(r);
    if (limit.kind == LimitKind::kOutput) span(limits + limit.index) = span(r);
    if (limit.kind == LimitKind::kState) span(limits + problem.p + limit.index) = span(r);
    if (limit.kind == LimitKind::kInput) span(limits + problem.p + problem.n + limit.index) = span(r);
  }
  return (span.array() > 0).select(span, typical * natural);
}

}  // namespace

Vector balanced_units(const Problem& problem) {
  const Vector& all = problem.factorization->units;
  Vector units(problem.n + problem.m);
  units << all.head(problem.n), all.tail(problem.m);
  return units;
}

// A stabilisable plant has [I − A, −B] of full row rank, so its steady states have exactly m degrees of freedom.
SteadyStates find_steady_states(const Problem& problem, const std::vector<Eigen::RowVectorXd>& limits) {
  const int n = problem.n;
  const int m = problem.m;
  const Model& model = problem.plant.model;
  const Vector units = balanced_units(problem);
  Matrix balance(n, n + m);
  balance << Matrix::Identity(n, n) - model.A, -model.B;
  balance *= units.asDiagonal();
  const Vector per_row = balance.rowwise().norm().cwiseInverse();
  balance = per_row.asDiagonal() * balance;
  const Matrix Q = orthogonal_basis(balance.transpose());

  SteadyStates steady;
  steady.basis = units.asDiagonal() * Q.rightCols(m);
  steady.offset = units.asDiagonal() * Matrix(Q.leftCols(n) * inverse(balance * Q.leftCols(n))) * per_row.asDiagonal();

  const Index count = std::ssize(limits);
  steady.quantities = Matrix::Zero(count + problem.p + n + m, n + m);
  for (Index r = 0; r < count; ++r) steady.quantities.row(r) = limits[r];
  steady.quantities.block(count, 0, problem.p, n) = model.C;
  steady.quantities.bottomRows(n + m).setIdentity();
  steady.size =
      (steady.quantities * units.asDiagonal()).rowwise().norm().unaryExpr([](double s) { return s > 0 ? s : 1; });
  steady.span = find_spans(problem, steady.quantities);
  steady.normals = Matrix(steady.quantities * steady.basis).transpose() * steady.size.cwiseInverse().asDiagonal();
  for (auto normal : steady.normals.colwise()) {
    if (normal.norm() < 1e-12) normal.setZero();  // A speed, say, which is zero in every steady state.
  }
  return steady;
}

}  // namespace clqr::core
