#pragma once

#include "design/hidden_modes.h"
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
  Matrix P;           // P = A'PA + Q − (A'PB + N)(R + B'PB)⁻¹(B'PA + N')
  Matrix K;           // u = Kx, with K = −(R + B'PB)⁻¹(B'PA + N')
  Matrix input_root;  // L⁻ᵀ, where R + B'PB = LL'. Like K, it may need more digits than P has once it is rounded.
  Vector units;       // Of the states, in which the problem is balanced.
  Modes modes;        // Of A + BK, in those units.
};

// Why a problem has no solution that can be used. diagnosis.cc puts it in the user's terms.
class RiccatiError : public PlantError {
 public:
  enum class Reason {
    kUnreachable,  // No input moves a mode that is not stable.
    kUnweighted,   // A mode on the unit circle costs nothing.
    kTooSlow,      // The optimal closed loop has a mode that shrinks by less than kLeastDecay.
    kTooSensitive  // The closed loop would not survive rounding. The modes are the open loop's that are not stable.
  };

  RiccatiError(Reason why, ModeSet at_fault);

  Reason reason;
  ModeSet modes;
};

// The stabilising solution of the discrete algebraic Riccati equation, with each P(i, j) within about 1e-8 of
// √(P(i, i) P(j, j)). A may be singular, and Q may leave unstable modes unweighted. Throws RiccatiError and
// DeadlineError.
LqSolution solve_riccati(const LqProblem& problem, Clock::time_point deadline);

}  // namespace clqr::core
