#pragma once

#include "design/factorization.h"
#include "solve/corridor.h"
#include "solve/meter.h"
#include "solve/multipliers.h"

namespace clqr::core {

class Checker;
class Prover;

// Errors in units of room. A method works until the first is met, and may settle for the second if rounding stops it.
struct Tolerance {
  double aim = 1e-9;
  double accept = 1e-7;
};

// One problem for a method: find the multipliers that are optimal from x0 within the corridor. Every method has the
// form
//
//     Status solve(const Task& task, Multipliers& mu)
//
// and starts from the multipliers that it is given. It returns kOptimal only if the checker's last verdict, on those
// that it leaves, passes, and kInfeasible only if the prover has a proof.
struct Task {
  const Factorization& f;
  const Corridor& corridor;
  const double* x0;  // Padded.
  double lq_cost;    // ½ x0'P x0
  Tolerance tolerance;
  int max_horizon;
  Meter& meter;
  Checker& checker;
  Prover& prover;
};

}  // namespace clqr::core
