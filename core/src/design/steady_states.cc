#include "design/steady_states.h"

namespace clqr::core {

// A stabilisable plant has [I − A, −B] of full row rank, so its steady states have exactly m degrees of freedom.
SteadyStates find_steady_states(const Problem& problem, const std::vector<Eigen::RowVectorXd>& limits) {
  const int n = problem.n;
  const int m = problem.m;
  const Model& model = problem.plant.model;
  Vector units(n + m);
  units << problem.factorization->units.head(n), problem.factorization->units.tail(m);
  Matrix balance(n, n + m);
  balance << Matrix::Identity(n, n) - model.A, -model.B;
  balance *= units.asDiagonal();
  const Vector per_row = balance.rowwise().norm().cwiseInverse();
  balance = per_row.asDiagonal() * balance;
  const Matrix Q = orthogonal_basis(balance.transpose());

  SteadyStates steady{.units = units};
  steady.basis = units.asDiagonal() * Q.rightCols(m);
  steady.offset =
      units.asDiagonal() * product(Q.leftCols(n), inverse(product(balance, Q.leftCols(n)))) * per_row.asDiagonal();

  const Index count = std::ssize(limits);
  steady.quantities = Matrix::Zero(count + problem.p + n + m, n + m);
  for (Index r = 0; r < count; ++r) steady.quantities.row(r) = limits[r];
  steady.quantities.block(count, 0, problem.p, n) = model.C;
  steady.quantities.bottomRows(n + m).setIdentity();
  steady.size =
      (steady.quantities * units.asDiagonal()).rowwise().norm().unaryExpr([](double s) { return s > 0 ? s : 1; });
  steady.normals = product(steady.quantities, steady.basis).transpose() * steady.size.cwiseInverse().asDiagonal();
  for (auto normal : steady.normals.colwise()) {
    // In balanced units, where other normals are near 1.
    constexpr double kFixed = 1e-12;
    if (normal.norm() < kFixed) normal.setZero();  // A speed, say, which is zero in every steady state.
  }
  return steady;
}

}  // namespace clqr::core
