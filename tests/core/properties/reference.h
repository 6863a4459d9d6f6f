#pragma once

#include "tests/core/properties/scenario.h"

// A second solver, slow and plain, that shares no code with the core.
namespace clqr::core::test {

// A scenario as seen from its target. The state s is x − xs followed by the previous input minus us, and v = u − us:
//
//   minimise ½ Σ ( (s, v)' stage (s, v) + Σ soft · violation² )   subject to   s⁺ = As + Bv,   lo ≤ rows (s, v) ≤ hi
struct Regulation {
  explicit Regulation(const Scenario& scenario);

  // How far each row is outside its limits: negative inside.
  Vector excess(const Vector& s, const Vector& v) const;

  double stage_cost(const Vector& s, const Vector& v) const;

  // The largest excess of any row at any step under the LQ law.
  double tail_excess(Vector s) const;

  // One of the first steps, which has a steady state and limits of its own. The first two are given as (s, v).
  struct Step {
    Vector rest;       // The step's dynamics and limits are about this,
    Vector reference;  // and its cost.
    Vector lo, hi;
  };

  std::vector<Step> ahead;  // Read only by the solvers below.
  Matrix A, B, stage, rows;
  Vector lo, hi, soft;
  Vector start;
  Matrix P, K;
};

struct Solution {
  enum class Kind { kOptimal, kInfeasible, kUnknown };

  Kind kind = Kind::kUnknown;
  Matrix inputs;   // v, one column per step. The LQ law follows.
  Vector halfway;  // s, in the middle of the horizon.
  Vector end;      // s, at its end.
  double cost = 0;

  // One per row and step: positive at hi, negative at lo.
  Matrix multipliers;
};

// Solves a quadratic program over ever longer horizons, until the LQ law after it keeps every limit. A scenario that is
// barely infeasible, or needs more than 120 steps, is unknown.
Solution solve_reference(const Regulation& problem);

// For limits that the origin may lie on or beyond: the first inputs of ever longer horizons, once they have settled.
// It is unknown if they have not by 160 steps.
Solution solve_long_horizon(const Regulation& problem);

}  // namespace clqr::core::test
