#include "design/riccati.h"

#include <cmath>

#include "design/balance.h"
#include "design/refuse.h"
#include "kernels/storage.h"

namespace clqr::core {
namespace {

Matrix gain(const LqProblem& lq, const Matrix& P) {
  const Matrix BP = lq.B.transpose() * P;
  return -solve(lq.R + BP * lq.B, BP * lq.A + lq.N.transpose());
}

// The weight on the state under u = Kx.
Matrix stage_weight(const LqProblem& lq, const Matrix& K) {
  const Matrix NK = lq.N * K;
  return lq.Q + NK + NK.transpose() + K.transpose() * Matrix(lq.R * K);
}

// The structured doubling algorithm on the problem with Q + extra·I. Its every mode has a weight, so the iteration
// converges to the stabilising solution exactly if the plant is stabilisable.
std::optional<Matrix> double_with_extra_weight(const LqProblem& lq, double extra, Clock::time_point deadline) {
  constexpr int kDoublings = 42;
  const Matrix I = Matrix::Identity(lq.A.rows(), lq.A.rows());
  const Matrix cross = solve(lq.R, lq.N.transpose());
  Matrix A = lq.A - lq.B * cross;
  Matrix G = lq.B * solve(lq.R, lq.B.transpose());
  Matrix H = lq.Q - lq.N * cross + extra * I;
  for (int pass = 0; pass < kDoublings && H.allFinite(); ++pass) {
    keep_deadline(deadline);
    if (A.squaredNorm() < 1e-16) return Matrix((H + H.transpose()) / 2);
    Matrix both(A.rows(), 2 * A.cols());
    both << A, G;
    both = solve(I + G * H, both);
    H += A.transpose() * Matrix(H * both.leftCols(A.cols()));
    G += A * Matrix(both.rightCols(A.cols()) * A.transpose());
    A = A * both.leftCols(A.cols());
  }
  return std::nullopt;
}

enum class Convergence { kNotStabilising, kQuadratic, kStalled, kReachedCircle, kNone };

// Newton's method on the true problem. It keeps the gain stabilising and converges quadratically, unless the limit has
// a pole on the unit circle: then it only halves the distance at each step.
Convergence refine(const LqProblem& lq, Matrix& P, Clock::time_point deadline) {
  constexpr int kSteps = 150;
  const Vector floor = 1e-16 * P.diagonal().cwiseAbs();
  double last = kInfinity;
  for (int step = 0; step < kSteps; ++step) {
    const Matrix K = gain(lq, P);
    const Matrix closed = lq.A + lq.B * K;
    const auto correction =
        solve_lyapunov(closed, closed.transpose() * Matrix(P * closed) - P + stage_weight(lq, K), deadline);
    if (!correction) return step == 0 ? Convergence::kNotStabilising : Convergence::kReachedCircle;
    P += *correction;
    const Vector size = P.diagonal().cwiseAbs().cwiseMax(floor).cwiseSqrt();
    const double change = correction->cwiseQuotient(size * size.transpose()).cwiseAbs().maxCoeff();
    if (change < 1e-14 || (step > 0 && change < 1e-9 && change < 0.01 * last)) return Convergence::kQuadratic;
    if (change < 1e-7 && change > 0.9 * last) return Convergence::kStalled;
    last = change;
  }
  return Convergence::kNone;
}

// Whether a closed-loop pole within `distance` of the unit circle belongs to a mode whose cost is mere rounding.
bool has_unweighted_slow_mode(const LqProblem& lq, const Matrix& K, const Modes& modes, double distance) {
  const Matrix weight = stage_weight(lq, K);
  for (Index i = 0; i < std::ssize(modes.poles); ++i) {
    if (std::abs(modes.poles[i]) < 1 - distance || modes.poles[i].imag() < 0) continue;
    const Matrix v = modes.vectors.middleCols(i, modes.poles[i].imag() > 0 ? 2 : 1);
    const double cost = v.cwiseProduct(weight * v).sum();
    const double terms = lq.Q.diagonal().dot(v.rowwise().squaredNorm());
    if (cost <= 1e-13 * terms) return true;
  }
  return false;
}

[[noreturn]] void refuse_unweighted_mode() {
  refuse("cost: a mode on the unit circle, such as an integrator, has no weight, so nothing would bring it to rest; ",
         "give it one in cost.Q or cost.output, or give the inputs one in cost.R");
}

// Solves a problem that is already balanced.
LqSolution solve_balanced(const LqProblem& lq, Clock::time_point deadline) {
  // A small extra weight leaves Newton's method least to do; a large one is safer.
  const double size = lq.Q.diagonal().maxCoeff() > 0 ? lq.Q.diagonal().maxCoeff() : 1;
  for (const double extra : {1e-6 * size, std::max(size, 1.0)}) {
    std::optional<Matrix> P = double_with_extra_weight(lq, extra, deadline);
    const Convergence convergence = P ? refine(lq, *P, deadline) : Convergence::kNotStabilising;
    if (convergence == Convergence::kNotStabilising) continue;
    if (convergence == Convergence::kReachedCircle) refuse_unweighted_mode();

    LqSolution solution{*P, gain(lq, *P)};
    solution.modes = modes_of(lq.A + lq.B * solution.K);
    if (has_unweighted_slow_mode(lq, solution.K, solution.modes,
                                 convergence == Convergence::kQuadratic ? 1e-7 : 1e-3)) {
      refuse_unweighted_mode();
    }
    if (convergence == Convergence::kNone) {
      refuse("model: the Riccati equation is too ill-conditioned to solve accurately; the plant is barely ",
             "stabilisable, or a mode near the unit circle has almost no weight");
    }
    return solution;
  }
  refuse("model.B cannot stabilise the plant: a mode of model.A on or outside the unit circle is out of the inputs' ",
         "reach, so (A, B) is not stabilisable");
}

}  // namespace

LqSolution solve_riccati(const LqProblem& problem, Clock::time_point deadline) {
  const Vector e = problem.R.diagonal().unaryExpr([](double r) { return std::exp2(-std::round(std::log2(r) / 2)); });
  const Matrix B = problem.B * e.asDiagonal();
  const Vector d = balance(problem.A, B.rowwise().squaredNorm(), problem.Q.diagonal());
  const Vector per_d = d.cwiseInverse();
  LqSolution solution = solve_balanced({.A = in_units(problem.A, d),
                                        .B = per_d.asDiagonal() * B,
                                        .Q = d.asDiagonal() * problem.Q * d.asDiagonal(),
                                        .R = e.asDiagonal() * problem.R * e.asDiagonal(),
                                        .N = d.asDiagonal() * problem.N * e.asDiagonal()},
                                       deadline);
  solution.P = per_d.asDiagonal() * solution.P * per_d.asDiagonal();
  solution.K = e.asDiagonal() * solution.K * per_d.asDiagonal();
  solution.units = d;
  return solution;
}

}  // namespace clqr::core
