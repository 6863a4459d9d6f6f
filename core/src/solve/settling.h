#pragma once

#include "solve/task.h"

namespace clqr::core {

// What a law does from some state on if its inputs are clipped to their limits. It is a guess at what the optimum
// needs.
struct Settling {
  int steps = 0;   // For which it goes on meeting limits,
  int limits = 0;  // and how many it meets in all.
};

// It takes one product for each step, and looks no further than the given ones, or once the quiet ones have passed
// without a limit. If the law never settles, it guesses a few.
Settling settle(const Factorization& law, const SignalBounds& bounds, const double* state, int most_steps, Meter& meter,
                Buffer& scratch, int most_quiet = std::numeric_limits<int>::max());

}  // namespace clqr::core
