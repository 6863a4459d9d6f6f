#include "tests/core/properties/reference.h"

#include <Eigen/Cholesky>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

namespace clqr::core::test {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

Matrix or_zero(const Matrix& matrix, Index rows, Index columns) {
  return matrix.size() > 0 ? matrix : Matrix::Zero(rows, columns);
}

Vector joined(const Vector& first, const Vector& second) {
  return (Vector(first.size() + second.size()) << first, second).finished();
}

// Goldfarb and Idnani's method for the shortest w with lo ≤ N'w ≤ hi, on a QR factorisation of the active columns of N.
class LeastDistance {
 public:
  LeastDistance(const Matrix& N, const Vector& lo, const Vector& hi)
      : w(Vector::Zero(N.rows())), multipliers(Vector::Zero(N.cols())), N_(N), lo_(lo), hi_(hi), Q_(N.rows(), 0) {}

  Solution::Kind solve() {
    for (int additions = 0; additions < 1000 && w.norm() < 1e4; ++additions) {
      const Vector y = N_.transpose() * w;
      Vector excess = (y - hi_).cwiseMax(lo_ - y);
      for (const Index row : active_) excess[row] = 0;
      Index worst = 0;
      if (excess.maxCoeff(&worst) < 1e-10) return Solution::Kind::kOptimal;
      if (!add(worst, y[worst] > hi_[worst] ? 1 : -1, excess[worst])) return Solution::Kind::kInfeasible;
    }
    return Solution::Kind::kUnknown;
  }

  Vector w, multipliers;

 private:
  // A column's coordinates in Q, and what is left of it.
  std::pair<Vector, Vector> split(Index row) const {
    Vector along = Q_.transpose() * N_.col(row);
    const Vector across = N_.col(row) - Q_ * along;
    const Vector rounding = Q_.transpose() * across;
    return {along + rounding, across - Q_ * rounding};
  }

  void append(Index row) {
    const auto [along, across] = split(row);
    const Index k = Q_.cols();
    Q_.conservativeResize(Eigen::NoChange, k + 1);
    Q_.col(k) = across.normalized();
    R_.conservativeResizeLike(Matrix::Zero(k + 1, k + 1));
    R_.col(k) << along, across.norm();
    active_.push_back(row);
  }

  void drop(Index place) {
    const std::vector<Index> later(active_.begin() + place + 1, active_.end());
    multipliers[active_[place]] = 0;
    active_.resize(place);
    Q_.conservativeResize(Eigen::NoChange, place);
    R_.conservativeResize(place, place);
    for (const Index row : later) append(row);
  }

  // Raises the row's multiplier until the row holds, dropping each other row whose multiplier reaches zero.
  bool add(Index row, double side, double excess) {
    for (;;) {  // Each turn ends the loop or drops a row.
      const auto [along, across] = split(row);
      const Vector fall = side * R_.triangularView<Eigen::Upper>().solve(along);
      const bool independent = across.norm() > 1e-7 * N_.col(row).norm() + 1e-13;
      double length = independent ? excess / across.squaredNorm() : kInfinity;
      std::optional<Index> blocking;
      for (Index i = 0; i < fall.size(); ++i) {
        const double to_zero = multipliers[active_[i]] / fall[i];
        if (sides_[active_[i]] * fall[i] > 0 && to_zero < length) {
          length = to_zero;
          blocking = i;
        }
      }
      if (length == kInfinity) return false;
      for (Index i = 0; i < fall.size(); ++i) multipliers[active_[i]] -= length * fall[i];
      multipliers[row] += side * length;
      w -= side * length * across;
      excess -= length * across.squaredNorm();
      if (!blocking) break;
      drop(*blocking);
    }
    sides_[row] = side;
    append(row);
    return true;
  }

  const Matrix& N_;
  const Vector& lo_;
  const Vector& hi_;
  std::vector<Index> active_;
  Matrix Q_, R_;
  Vector sides_ = Vector::Zero(N_.cols());
};

// The variables are the inputs' departures c from the LQ law, which keeps the problem well conditioned on an unstable
// plant, and then one slack per soft row and step.
Solution solve_over(const Regulation& problem, Index steps, double widening, bool for_ever = true) {
  const Index n = problem.B.rows();
  const Index m = problem.B.cols();
  const Index rows = problem.rows.rows();
  const Index size = steps * m;

  // Each of these maps (c, 1) to its quantity.
  Matrix s = Matrix::Zero(n, size + 1);
  s.col(size) = problem.start;
  Matrix v(size, size + 1);
  Matrix y(steps * rows, size + 1);
  Matrix cost = Matrix::Zero(size + 1, size + 1);
  Matrix halfway;
  Vector lo = problem.lo.replicate(steps, 1);
  Vector hi = problem.hi.replicate(steps, 1);
  for (Index i = 0; i < steps; ++i) {
    if (i == steps / 2) halfway = s;
    Matrix both(n + m, size + 1);
    both << s, problem.K * s;
    both.block(n, i * m, m, m) += Matrix::Identity(m, m);
    v.middleRows(i * m, m) = both.bottomRows(m);
    Matrix off_reference = both;
    const Regulation::Step* own = i < std::ssize(problem.ahead) ? &problem.ahead[i] : nullptr;
    if (own != nullptr) {
      off_reference.col(size) -= own->reference;
      both.col(size) -= own->rest;
      lo.segment(i * rows, rows) = own->lo;
      hi.segment(i * rows, rows) = own->hi;
    }
    y.middleRows(i * rows, rows) = problem.rows * both;
    cost.noalias() += off_reference.transpose() * (problem.stage * off_reference);
    s = problem.A * both.topRows(n) + problem.B * both.bottomRows(m);
    if (own != nullptr) s.col(size) += own->rest.head(n);
  }
  cost.noalias() += s.transpose() * (problem.P * s);

  const Eigen::LLT<Matrix> hessian(cost.topLeftCorner(size, size));
  Vector c = Vector::Ones(size + 1);
  c.head(size) = -hessian.solve(cost.col(size).head(size));
  const Index slacks = steps * problem.soft.array().isFinite().count();
  Matrix N = Matrix::Zero(size + slacks, y.rows());
  N.topRows(size) = hessian.matrixL().solve(y.leftCols(size).transpose());
  for (Index row = 0, slack = size; row < y.rows(); ++row) {
    if (const double weight = problem.soft[row % rows]; weight < kInfinity) N(slack++, row) = 1 / std::sqrt(weight);
  }
  lo = lo - (widening - 1) * lo.cwiseAbs().cwiseMin(1e9) - y * c;
  hi = hi + (widening - 1) * hi.cwiseAbs().cwiseMin(1e9) - y * c;

  LeastDistance program(N, lo, hi);
  Solution solution{.kind = program.solve()};
  if (solution.kind != Solution::Kind::kOptimal) return solution;
  c.head(size) += hessian.matrixU().solve(program.w.head(size));
  solution.inputs = (v * c).reshaped(m, steps);
  solution.halfway = halfway * c;
  solution.end = s * c;
  solution.cost = (c.dot(cost * c) + program.w.tail(slacks).squaredNorm()) / 2;
  solution.multipliers = program.multipliers.reshaped(rows, steps);
  if (for_ever && !(problem.tail_excess(solution.end) < 0)) solution.kind = Solution::Kind::kUnknown;
  return solution;
}

// A slow mode can bring an input to its limit after hundreds of steps. All shorter horizons agree, and are wrong.
bool ends_before_a_limit_binds(const Regulation& problem, const Solution& solution) {
  const bool binds_late = !solution.multipliers.rightCols(solution.multipliers.cols() / 2).isZero(0);
  return !binds_late && problem.tail_excess(solution.end) > 1e-6;
}

}  // namespace

Regulation::Regulation(const Scenario& scenario) {
  const Plant& plant = scenario.plant;
  const Index n = plant.model.B.rows();
  const Index m = plant.model.B.cols();
  const Matrix all = Matrix::Identity(n + 2 * m, n + 2 * m);
  const Matrix x = all.topRows(n);
  const Matrix u = all.bottomRows(m);
  const Matrix move = u - all.middleRows(n, m);
  const Matrix next = plant.model.A * x + plant.model.B * u;
  const Matrix& C = plant.model.C;
  const Vector& xs = scenario.target_state;
  const Vector& us = scenario.target_input;

  Matrix AB(n + m, n + 2 * m);
  AB << next, u;
  A = AB.leftCols(n + m);
  B = AB.rightCols(m);
  start = joined(scenario.state - xs, scenario.previous_input - us);

  stage = Matrix::Zero(n + 2 * m, n + 2 * m);
  const auto weigh = [&](const Matrix& left, const Matrix& weight, const Matrix& right) {
    if (weight.size() > 0) stage += left.transpose() * weight * right;
  };
  weigh(x, plant.cost.Q, x);
  weigh(C * x, plant.cost.output, C * x);
  weigh(u, plant.cost.R, u);
  weigh(move, plant.cost.move, move);
  weigh(x, plant.cost.cross, u);
  weigh(u, plant.cost.cross.transpose(), x);

  rows.resize(0, n + 2 * m);
  const auto limit = [&](const Bounds& bounds, const Matrix& quantity, const Vector& at_target) {
    if (bounds.min.size() == 0) return;
    rows.conservativeResize(rows.rows() + quantity.rows(), Eigen::NoChange);
    rows.bottomRows(quantity.rows()) = quantity;
    lo = joined(lo, bounds.min - at_target);
    hi = joined(hi, bounds.max - at_target);
    soft = joined(soft, bounds.soft.size() > 0 ? bounds.soft : Vector::Constant(quantity.rows(), kInfinity));
  };
  limit(plant.limits.input, u, us);
  limit(plant.limits.input_rate, move, Vector::Zero(m));
  limit(plant.limits.state, next, xs);
  limit(plant.limits.output, C * next, C * xs);
  for (const LinearLimit& linear : plant.limits.linear) {
    const Matrix Gx = or_zero(linear.state, linear.bounds.min.size(), n);
    const Matrix Gu = or_zero(linear.input, linear.bounds.min.size(), m);
    limit(linear.bounds, Gx * (linear.input.size() > 0 ? x : next) + Gu * u, Gx * xs + Gu * us);
  }

  // From a positive definite start, value iteration ends on the stabilising solution.
  P = Matrix::Identity(n + m, n + m);
  double change = kInfinity;
  for (int iteration = 0; iteration < 200'000; ++iteration) {
    const Matrix H = stage + AB.transpose() * P * AB;
    K = -Eigen::LLT<Matrix>(H.bottomRightCorner(m, m)).solve(H.bottomLeftCorner(m, n + m));
    Matrix law(n + 2 * m, n + m);
    law << Matrix::Identity(n + m, n + m), K;
    const Matrix before = std::exchange(P, law.transpose() * H * law);
    P = (P + P.transpose()).eval() / 2;
    const double last_change = std::exchange(change, (P - before).norm() / P.norm());
    if (change < 1e-11 && change >= last_change) break;  // Only rounding is left.
  }
}

Vector Regulation::excess(const Vector& s, const Vector& v) const {
  const Vector y = rows * joined(s, v);
  return (y - hi).cwiseMax(lo - y);
}

double Regulation::stage_cost(const Vector& s, const Vector& v) const {
  const Vector both = joined(s, v);
  const Eigen::ArrayXd penalty = soft.array() * excess(s, v).cwiseMax(0).array().square();
  return (both.dot(stage * both) + soft.array().isFinite().select(penalty, 0).sum()) / 2;
}

double Regulation::tail_excess(Vector s) const {
  const Matrix closed_loop = A + B * K;
  double worst = -kInfinity;
  for (int step = 0; step < 200'000; ++step, s = closed_loop * s) {
    worst = std::max(worst, excess(s, K * s).maxCoeff());
    if (s.norm() < 1e-6) return worst;
  }
  return kInfinity;
}

Solution solve_reference(const Regulation& problem) {
  for (const Index steps : {20, 50, 120}) {
    if (steps * problem.soft.array().isFinite().count() > 400) break;  // Too slow.
    Solution solution = solve_over(problem, steps, 1);
    if (solution.kind == Solution::Kind::kOptimal) return solution;
    if (solution.kind == Solution::Kind::kInfeasible) {
      return solve_over(problem, steps, 1.001).kind == Solution::Kind::kInfeasible ? solution : Solution{};
    }
  }
  return {};
}

Solution solve_long_horizon(const Regulation& problem) {
  constexpr Index kCompared = 8;
  Solution last;
  for (const Index steps : {40, 80, 160}) {
    Solution solution = solve_over(problem, steps, 1, /*for_ever=*/false);
    if (solution.kind != Solution::Kind::kOptimal) break;
    solution.inputs = solution.inputs.leftCols(kCompared).eval();
    // Inputs that sit on a limit agree early on, so the plans must have come to the same rest halfway too.
    if (steps > 40 && (solution.inputs - last.inputs).lpNorm<Eigen::Infinity>() < 1e-6 &&
        (solution.halfway - last.halfway).lpNorm<Eigen::Infinity>() < 1e-2 &&
        !ends_before_a_limit_binds(problem, solution)) {
      return solution;
    }
    last = solution;
  }
  return {};
}

}  // namespace clqr::core::test
