#include "design/riccati.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <type_traits>
#include <utility>

#include "design/balance.h"
#include "design/refuse.h"

namespace clqr::core {
namespace {

using Reason = RiccatiError::Reason;

// The error of P or K, relative to its size, that is accepted from double precision.
constexpr double kAccuracy = 1e-8;

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// A view of a problem in the precision of M, which is Matrix or WideMatrix.
template <class M>
struct Equation {
  explicit Equation(const LqProblem& lq) : A(lq.A), B(lq.B), Q(lq.Q), R(lq.R), N(lq.N) {}

  M input_weight(const M& P) const { return R + congruence(B, P); }

  M gain(const M& P) const {
    const M BP = transposed_product(B, P);
    return -solve(M(R + product(BP, B)), M(product(BP, A) + N.transpose()));
  }

  M closed_loop(const M& K) const { return A + product(B, K); }

  // The weight on the state under u = Kx.
  M stage_weight(const M& K) const {
    const M NK = product(N, K);
    return Q + NK + NK.transpose() + congruence(K, R);
  }

  std::conditional_t<std::is_same_v<M, Matrix>, const Matrix&, M> A, B, Q, R, N;
};

// An estimate of P, and how Newton's method fared on it.
template <class M>
struct Attempt {
  M P;  // Empty if there is none.
  M K;  // Its gain, once it has converged.
  bool stabilising = false;
  bool converged = false;
  int steps = 0;
};

// The structured doubling algorithm. If every mode has a weight, it converges to the stabilising solution exactly if
// the plant is stabilisable. Otherwise it returns its last finite estimate, as not stabilising.
template <class M>
Attempt<M> solve_by_doubling(const Equation<M>& lq, Clock::time_point deadline) {
  const Index n = lq.A.rows();
  const M I(Matrix::Identity(n, n));
  const M cross = solve(lq.R, M(lq.N.transpose()));
  M A = lq.A - product(lq.B, cross);
  M G = product(lq.B, solve(lq.R, M(lq.B.transpose())));
  M H = lq.Q - product(lq.N, cross);
  for (int pass = 0; pass < kDoublings; ++pass) {
    keep_deadline(deadline);
    if (!rounded(H).allFinite()) return {};
    if (rounded(A).squaredNorm() < kEpsilon) return {.P = symmetric(H), .stabilising = true};
    const M both = solve(M(I + product(G, H)), side_by_side(A, G));
    keep_deadline(deadline);
    const M step = both.leftCols(n);
    H += transposed_product(A, product(H, step));
    G += product(A, product_transposed(M(both.rightCols(n)), A));
    A = product(A, step);
  }
  return {.P = symmetric(H)};
}

// Newton's method. It keeps the gain stabilising, lowers P at every step after the first, and converges quadratically,
// unless the limit has a pole on the unit circle: then it only halves the distance at each step.
template <class M>
Attempt<M> refine(const Equation<M>& lq, M P, Clock::time_point deadline) {
  constexpr int kSteps = 150;            // Enough halvings to cross the digits of a WideMatrix.
  constexpr double kExact = 1e-14;       // A change that leaves nothing to gain.
  constexpr double kQuadratic = 0.01;    // A change this much below the last shows that the next is far smaller.
  constexpr double kRoundingRise = 0.1;  // A rise of this part of the change shows that rounding made it.
  const Vector floor = kEpsilon * rounded(P).diagonal().cwiseAbs();
  double last = 0;
  M K = lq.gain(P);
  for (int step = 0; step < kSteps; ++step) {
    const M closed = lq.closed_loop(K);
    const auto correction = solve_lyapunov(closed, M(congruence(closed, P) - P + lq.stage_weight(K)), deadline);
    if (!correction) return {.P = std::move(P)};
    P += *correction;
    const M last_K = std::exchange(K, lq.gain(P));

    const Vector size = rounded(P).diagonal().cwiseAbs().cwiseMax(floor).cwiseSqrt();
    const Matrix relative = rounded(*correction).cwiseQuotient(size * size.transpose());
    const double change = relative.cwiseAbs().maxCoeff();
    bool settled = change < kExact || (change < kAccuracy / 10 && change < kQuadratic * last);
    if constexpr (std::is_same_v<M, WideMatrix>) {
      // Very cheap inputs can still be wrong when they no longer show in the first digits of P.
      settled = settled && (change < kExact * kExact || rounded(K - last_K).norm() <= kAccuracy * rounded(K).norm());
    }
    const bool stalled = step > 1 && change > last / 2 && relative.diagonal().maxCoeff() > kRoundingRise * change;
    if (settled || stalled) return {std::move(P), std::move(K), true, change < kAccuracy, step + 1};
    last = change;
  }
  return {.P = std::move(P), .stabilising = true};
}

// Doubling on a problem with larger weights gives a stabilising gain, and Newton's method takes that to the true
// problem. A little more weight on the states leaves Newton's method least to do. Much more, and on the inputs too, is
// safer.
template <class M>
Attempt<M> solve_from_scratch(const LqProblem& lq, Clock::time_point deadline) {
  constexpr double kLittle = 1e-6;
  const double size = lq.Q.diagonal().maxCoeff() > 0 ? lq.Q.diagonal().maxCoeff() : 1;
  Attempt<M> attempt;
  for (const bool safer : {false, true}) {
    LqProblem heavier = lq;
    const double extra = safer ? std::max(size, 1.0) : kLittle * size;
    heavier.Q.diagonal().array() += extra;
    if (safer) heavier.R.diagonal() += extra * lq.B.colwise().squaredNorm();
    attempt = solve_by_doubling(Equation<M>(heavier), deadline);
    if (attempt.stabilising) attempt = refine(Equation<M>(lq), std::move(attempt.P), deadline);
    if (attempt.stabilising) break;
  }
  return attempt;
}

// The modes of a stable closed loop whose entries cancel. They are found in coordinates in which it is a contraction.
Modes modes_by_contraction(const WideMatrix& closed, Clock::time_point deadline) {
  const auto X = solve_lyapunov(closed, WideMatrix(Matrix::Identity(closed.rows(), closed.rows())), deadline);
  if (!X) return modes_of(rounded(closed));
  const WideMatrix T = inverse_root(*X);
  Modes modes = modes_of(rounded(solve(T, closed * T)));
  modes.vectors = product(rounded(T), modes.vectors);
  return modes;
}

template <class M>
LqSolution solution_from(const LqProblem& problem, const Attempt<M>& attempt, Clock::time_point deadline) {
  const Equation<M> lq(problem);
  const M closed = lq.closed_loop(attempt.K);
  return {.P = rounded(attempt.P),
          .K = rounded(attempt.K),
          .input_root = rounded(inverse_root(lq.input_weight(attempt.P))),
          .modes = cancels(rounded(closed)) ? modes_by_contraction(WideMatrix(closed), deadline)
                                            : modes_of(rounded(closed))};
}

// Whether rounding may have spoilt a solution in double precision, though Newton's method settled. The residual is
// blind to an error of P along a slow mode, and P hardly depends on an error of K along inputs that cancel.
bool needs_more_digits(const LqProblem& lq, const LqSolution& solution) {
  constexpr double kLeastLeft = kEpsilon / kAccuracy;
  const auto slow = [](const auto& pole) { return 1 - std::abs(pole) < kLeastLeft; };
  const Matrix B = lq.B.cwiseAbs();
  const Vector terms = lq.R.diagonal() + congruence(B, solution.P.cwiseAbs()).diagonal();
  return std::ranges::any_of(solution.modes.poles, slow) ||
         !(kLeastLeft * terms.dot(solution.input_root.rowwise().squaredNorm()) < 1);
}

// X − YZ, with what cancels to rounding made exactly zero.
Matrix less_product(const Matrix& X, const Matrix& Y, const Matrix& Z) {
  constexpr double kCancelled = 64 * kEpsilon;
  const Matrix difference = X - product(Y, Z);
  const Matrix terms = product(Y.cwiseAbs(), Z.cwiseAbs());
  return (difference.array().abs() > kCancelled * terms.array()).select(difference, 0);
}

void require_reach(const LqProblem& lq, Clock::time_point deadline) {
  ModeSet modes = unreachable_modes(lq.A, lq.B, deadline);
  if (!modes.empty()) throw RiccatiError(Reason::kUnreachable, std::move(modes));
}

// A motion that costs nothing has the cheapest input, u = −R⁻¹N'x.
void require_weights(const LqProblem& lq, Clock::time_point deadline) {
  const Matrix cross = solve(lq.R, lq.N.transpose());
  ModeSet modes = unseen_modes(less_product(lq.A, lq.B, cross), less_product(lq.Q, lq.N, cross), deadline);
  if (!modes.empty()) throw RiccatiError(Reason::kUnweighted, std::move(modes));
}

// Whether the closed loop, as double precision computes it, is stable and has a Lyapunov function to bound its future.
bool survives_rounding(const LqProblem& lq, const LqSolution& solution, Clock::time_point deadline) {
  const auto X = solve_lyapunov(lq.A + product(lq.B, solution.K), Matrix::Identity(lq.A.rows(), lq.A.rows()), deadline);
  return X && inverse_root(*X).allFinite() && solution.input_root.allFinite();
}

// The modes of A whose poles have a magnitude in the range.
ModeSet modes_between(const Matrix& A, double least, double most) {
  const Modes modes = modes_of(A);
  ModeSet set;
  for (Index i = 0; i < std::ssize(modes.poles); ++i) {
    const auto pole = modes.poles[i];
    if (pole.imag() >= 0 && std::abs(pole) >= least && std::abs(pole) <= most) set.add(pole, modes.directions(i));
  }
  return set;
}

// For a problem that has a solution, of which P is the last estimate.
[[noreturn]] void refuse_beyond_precision(const LqProblem& problem, const WideMatrix& P) {
  // An estimate that was given up is this near to a pole that is too slow.
  constexpr double kNearCircle = 10 * kLeastDecay;
  if (P.rows() > 0) {
    const Equation<WideMatrix> lq(problem);
    ModeSet slow = modes_between(rounded(lq.closed_loop(lq.gain(P))), 1 - kNearCircle, 1 + kNearCircle);
    if (!slow.empty()) throw RiccatiError(Reason::kTooSlow, std::move(slow));
  }
  throw RiccatiError(Reason::kTooSensitive,
                     modes_between(problem.A.transpose(), 1 - kNearCircle, std::numeric_limits<double>::max()));
}

// Double precision solves nearly every problem. Where it leaves a doubt, the problem either has no solution, which its
// modes show, or needs more digits.
LqSolution solve_balanced(const LqProblem& lq, Clock::time_point deadline) {
  // More steps than this may have been halvings towards the unit circle, lost in the size of the rest of P.
  constexpr int kFewSteps = 10;
  const Attempt<Matrix> quick = solve_from_scratch<Matrix>(lq, deadline);
  if (quick.converged) {
    LqSolution solution = solution_from(lq, quick, deadline);
    if (!needs_more_digits(lq, solution)) {
      if (quick.steps > kFewSteps) require_weights(lq, deadline);
      return solution;
    }
  } else {
    require_reach(lq, deadline);
  }
  require_weights(lq, deadline);

  Attempt<WideMatrix> wide;
  if (quick.stabilising) wide = refine(Equation<WideMatrix>(lq), WideMatrix(quick.P), deadline);
  if (!wide.converged) wide = solve_from_scratch<WideMatrix>(lq, deadline);
  if (wide.converged) {
    LqSolution solution = solution_from(lq, wide, deadline);
    if (survives_rounding(lq, solution, deadline)) return solution;
  }
  refuse_beyond_precision(lq, wide.P);
}

}  // namespace

RiccatiError::RiccatiError(Reason why, ModeSet at_fault)
    : PlantError("model: the Riccati equation has no stabilising solution that can be used"),
      reason(why),
      modes(std::move(at_fault)) {}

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
  solution.input_root = e.asDiagonal() * solution.input_root;
  solution.units = d;
  return solution;
}

}  // namespace clqr::core
