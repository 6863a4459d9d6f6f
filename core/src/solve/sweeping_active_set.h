#pragma once

#include <vector>

#include "solve/checker.h"
#include "solve/riccati_sweep.h"

namespace clqr::core {

// An active-set method whose iteration is one Riccati sweep, and so linear in the horizon. The limits that have
// multipliers are the active ones. A sweep moves the multipliers so that those hold exactly, and may take in the limits
// that it finds broken on its way.
class SweepingActiveSet {
 public:
  enum class Pace {
    kHold,     // Takes in no limit, and drops all whose multipliers change sign: the paper's KKT finish.
    kBold,     // Also takes in every broken limit. It needs few sweeps from a good start, but can cycle.
    kCareful,  // Takes in one limit at a time, and drops one at a time. The dual cost never falls, so it ends.
  };

  explicit SweepingActiveSet(const Factorization& f) : change_(f.stride) {}

  // See Task. Gives up with kIterationLimit after that many sweeps, not counting those that double the horizon, or
  // as soon as a bold pace loses ground.
  Status solve(const Task& task, Multipliers& mu, Pace pace, int sweeps);

  // The largest horizon in that call at which every multiplier had its right sign.
  int horizon() const { return horizon_; }

  std::size_t bytes() const { return sweep_.bytes() + change_.bytes() + bytes_of(held_); }

 private:
  struct Held {
    int position;
    double sign;
  };

  bool sweep(const Task& task, const Multipliers& mu, int take_until, int forced);
  void hold(const Task& task, int step, int entry, double sign, double multiplier);
  bool take_broken(const Task& task, const Multipliers& mu, int step, double ceiling);
  bool drop_wrong_signs(Multipliers& mu, Pace pace);

  RiccatiSweep sweep_;
  Multipliers change_;
  std::vector<Held> held_;
  int horizon_ = 0;
  int taken_ = 0;          // By the last sweep.
  bool conflict_ = false;  // The last sweep met a limit that contradicts earlier ones.
};

}  // namespace clqr::core
