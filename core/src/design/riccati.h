#pragma once

#include "design/linear_algebra.h"

namespace clqr::core {

// Minimise ½ Σ (x'Qx + u'Ru + 2 x'Nu) subject to x⁺ = Ax + Bu, with [Q N; N' R] ⪰ 0 and R ≻ 0.
struct LqProblem {
  Matrix A;  // n × n
  Matrix B;  // n × m
  Matrix Q;  // n × n
  Matrix R;  // m × m
  Matrix N;  // n × m
};

struct LqSolution {
  Matrix P;      // P = A'PA + Q − (A'PB + N)(R + B'PB)⁻¹(B'PA + N')
  Matrix K;      // u = Kx, with K = −(R + B'PB)⁻¹(B'PA + N')
  Vector units;  // Of the states, in which the problem is balanced.
  Modes modes;   // Of A + BK, in those units.
};

// The stabilising solution of the discrete algebraic Riccati equation. A may be singular, and Q may leave unstable
// modes unweighted. Throws PlantError if (A, B) is not stabilisable, if a mode on the unit circle has no weight, or if
// the solution cannot be found accurately.
LqSolution solve_riccati(const LqProblem& problem, Clock::time_point deadline);

}  // namespace clqr::core
