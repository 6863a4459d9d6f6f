#include "design/held_law.h"

#include "design/balance.h"
#include "design/refuse.h"
#include "design/roots.h"

namespace clqr::core {
namespace {

// With no input left, the cost to go solves a Lyapunov equation.
LqSolution solve_open_loop(const LqProblem& lq, const Vector& input_units, Clock::time_point deadline) {
  const Vector units = balance(lq.A, (lq.B * input_units.asDiagonal()).rowwise().squaredNorm(), lq.Q.diagonal());
  const Matrix A = in_units(lq.A, units);
  const auto P = solve_lyapunov(A, units.asDiagonal() * lq.Q * units.asDiagonal(), deadline);
  if (!P) refuse("limits.input holds every input at one value, but the plant does not come to rest by itself");
  return {.P = units.cwiseInverse().asDiagonal() * *P * units.cwiseInverse().asDiagonal(),
          .K = Matrix::Zero(0, lq.A.rows()),
          .units = units,
          .modes = modes_of(A)};
}

}  // namespace

HeldLaw solve_with_held_inputs(const LqProblem& problem, const Matrix& rows, Clock::time_point deadline) {
  const Index m = problem.B.cols();
  const Vector input_units = problem.R.diagonal().cwiseSqrt().cwiseInverse();
  const auto [free, pivots] = null_space(rows, input_units);
  HeldLaw law;
  if (free.cols() == m) {
    law.lq = solve_riccati(problem, deadline);
  } else if (free.cols() == 0) {
    law.lq = solve_open_loop(problem, input_units, deadline);
  } else {
    const Matrix R = congruence(free, problem.R);
    law.lq = solve_riccati({problem.A, product(problem.B, free), problem.Q, R, product(problem.N, free)}, deadline);
  }
  law.lq.K = product(free, law.lq.K);

  const Matrix BP = transposed_product(problem.B, law.lq.P);
  law.curvature = problem.R + product(BP, problem.B);
  law.input_root = Matrix::Zero(m, m);
  if (free.cols() > 0) law.input_root.leftCols(free.cols()) = product(free, law.lq.input_root);

  // The multipliers ν cancel the cost's gradient in u: (R + B'PB)Kx + (B'PA + N')x + rows'ν = 0.
  law.multipliers.resize(0, problem.A.cols());
  if (rows.rows() > 0) {
    const Matrix gradient = product(law.curvature, law.lq.K) + product(BP, problem.A) + problem.N.transpose();
    law.multipliers = -solve(rows(Eigen::indexing::all, pivots).transpose(), gradient(pivots, Eigen::indexing::all));
  }
  return law;
}

}  // namespace clqr::core
