#pragma once

#include "control/target_limits.h"

namespace clqr::core {

// The limits on inputs that the law after a plan may hold, with their prices.
//
// Measured from the target, the cost from the setpoint is the usual one plus a price on each step's distance from each
// limit that holds the target back. A limit with a price is reached in finitely many steps and never left, so the law
// must hold it. One that the target merely touches has none, and the law may hold it or not.
class Holds {
 public:
  struct Hold {
    int limit;
    int entry;
    Side side;
    double price;  // Zero or positive.
    bool held;
    double sensitivity;  // How far the cheapest steady state moves per unit of price.
  };

  explicit Holds(const Problem& problem);

  // Picks independent limits among those that the target touches and no mode needs, and prices them. Those without a
  // price are held unless the last sample let them go.
  void choose(TargetSelector& selector, const TargetLimits& limits, const SteadyCost& cost);

  // Where the prices are a choice, raises them so that the law would not leave a limit from the state that is wanted.
  void raise_prices(const TargetSelector& selector, const Factorization& tail);

  // Holds a limit without a price if it was let go, and lets it go if it was held.
  void flip(Hold& hold);

  // Holds nothing, until the next choice.
  void clear();

  // Forgets which limits were let go.
  void forget() { let_go_.assign(let_go_.size(), false); }

  bool empty() const { return holds_.empty(); }
  std::span<Hold> all() { return holds_; }  // In the order of their entries.
  std::span<const Hold> all() const { return holds_; }

  // For each entry of the signal: positive at a max and negative at a min, as a multiplier is.
  const double* price() const { return price_.data(); }

  std::size_t bytes() const { return bytes_of(holds_, price_, directions_, triangle_, candidates_); }

 private:
  void pick(const TargetLimits& limits, const SteadyCost& cost);
  bool fit_prices(const Vector& wanted, const Vector& target, const SteadyCost& cost);
  void write_prices();

  const Problem& problem_;
  std::vector<Hold> holds_;
  std::vector<int> candidates_;
  std::vector<bool> let_go_;  // By limit.
  Buffer price_;
  const Vector* wanted_ = nullptr;  // As (x, u), if the prices are a choice.
  Matrix directions_, triangle_;    // The limits' normals in the steady cost's coordinates, as Q and R.
  Vector gap_, gradient_, along_;
};

}  // namespace clqr::core
