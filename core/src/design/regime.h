#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "design/window.h"

namespace clqr::core {

// What a sample's setpoint changes in the regulator.
struct RegimeKey {
  std::vector<int> free_outputs;  // Those with a weight in cost.output, in rising order.
  std::vector<int> held;          // The entries of the signal that the law holds at a limit, in rising order.

  bool operator==(const RegimeKey&) const = default;
};

// A regulator factored with some outputs left free.
struct Weighting {
  std::shared_ptr<const Factorization> factorization;
  std::vector<int> still_weighted;  // The free outputs without whose weight some mode would never come to rest.
};

// The cost of a steady state that differs from another by d = (x, u) is ½ |coordinates · d|². The steady states that
// keep the pinned inputs are basis · c, and coordinates · basis = I.
struct SteadyCost {
  Matrix basis, coordinates;
};

// All that is factored for one key.
struct Regime {
  RegimeKey key;
  Weighting weighting;  // With no input held but the pinned ones.
  SteadyCost steady_cost;
  std::shared_ptr<const Factorization> tail;  // With the key's inputs held too. Null if the others cannot do the job.
  Windows windows;

  const Factorization& free() const { return *weighting.factorization; }

  // With the tail, but without a free factorisation that is not the tail too.
  std::size_t bytes() const { return sizeof(*this) + windows.bytes() + (tail ? tail->bytes() : 0); }
};

// The parts of a plant from which its regimes are made.
struct Recipe {
  std::shared_ptr<const Factorization> base;  // Of the plant's own setpoint.
  Matrix Q, W, C;                             // Empty if no output has a weight.
  Matrix R, N;
  Matrix steady_basis;

  Recipe(const Plant& plant, std::shared_ptr<const Factorization> base, Matrix steady_basis);
  bool operator==(const Recipe& other) const;
};

// Lists the outputs that the setpoint leaves free and that have a weight to lose.
void find_free_outputs(const Matrix& W, std::span<const std::optional<double>> setpoint, std::vector<int>& outputs);

// Factors the regulator with as many of the free outputs' weights taken out of Q + C'WC as it can do without.
// `factor_whole` is called for the regulator with all its weights, if that is needed, and its errors are passed on.
using Factor = std::function<std::shared_ptr<const Factorization>(const Regulator&)>;
Weighting weigh(Regulator regulator, const Matrix& Q, const Matrix& W, const Matrix& C, const std::vector<int>& free,
                const Factor& factor_whole, Clock::time_point deadline);

// The regime with those outputs free and nothing held. These two throw DeadlineError.
std::shared_ptr<const Regime> make_free_regime(const Recipe& recipe, std::vector<int> free_outputs, Weighting weighting,
                                               Clock::time_point deadline);
std::shared_ptr<const Regime> make_held_regime(const Regime& free, std::vector<int> held, Clock::time_point deadline);

}  // namespace clqr::core
