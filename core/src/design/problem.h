#pragma once

#include <memory>
#include <string>
#include <vector>

#include "clqr/core/sample.h"
#include "design/factorization.h"

namespace clqr::core {

// One of the user's limits, with at least one finite side.
struct Limit {
  LimitKind kind;
  int index;
  std::string name;
  int entry;  // Of the signal.
  int delay;  // 1 if the entry at step i belongs to the state of step i + 1, and else 0.
  double min, max;
  double softness;  // 1 / weight; zero if hard.
  bool on_inputs;   // Hard, and on inputs or their moves alone: a safe input keeps it.
  double span;      // The scale, free of units, of margins and violations.

  LimitSide side(Side which) const { return {kind, index, name, which}; }
};

// The steady states, as deviations (x − x̄, u − ū) = offset·w + basis·t under a push w on the state at each step.
struct SteadyStates {
  Matrix offset;  // (n + m) × n
  Matrix basis;   // (n + m) × m

  // The quantities that choose the target: the limits, the outputs, the states and the inputs, as rows on (x, u).
  Matrix quantities;
  Vector size;     // Of each row, in balanced units.
  Vector span;     // The scale, free of units, in which each is weighed.
  Matrix normals;  // Column r is (quantities·basis) of row r, divided by its size.
};

// The hard linear rows on inputs alone, and the smallest box that holds the inputs which keep them and their own
// limits.
struct InputSet {
  std::vector<int> rows;  // Numbers of limits.
  Vector size;            // For each input and then each row: the unit of distance.
  Matrix normals;         // Columns for the rates, the inputs, the rows, and the inputs again, divided by their sizes.
  Vector hull_lo, hull_hi;
  Vector inside;  // An input that keeps them all.
};

// A plant, checked and prepared.
struct Problem {
  Plant plant;  // In discrete time, with nothing absent.
  int n, m, p;  // The user's states, inputs and outputs.
  bool remembers_input;
  std::vector<Limit> limits;
  std::shared_ptr<const Factorization> factorization;
  SteadyStates steady;
  InputSet inputs;
};

Problem prepare(const Plant& plant, Clock::time_point deadline);

}  // namespace clqr::core
