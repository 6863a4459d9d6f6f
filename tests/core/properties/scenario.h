#pragma once

#include <ostream>
#include <random>
#include <string>
#include <vector>

#include "clqr/core/plant.h"
#include "clqr/core/sample.h"

namespace clqr::core::test {

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  double uniform(double from, double to) { return std::uniform_real_distribution(from, to)(engine_); }
  int integer(int from, int to) { return std::uniform_int_distribution(from, to)(engine_); }
  bool chance(double probability) { return uniform(0, 1) < probability; }
  Matrix normal(Index rows, Index columns = 1);
  Vector powers_of_ten(Index size, double largest_exponent);

 private:
  std::mt19937 engine_;
};

// What a random plant has, besides weights on its states and inputs and hard limits on its states, inputs and outputs.
struct Features {
  std::string name;
  bool coupled = false;  // A semidefinite weight, a cross weight and linear limits.
  bool rates = false;
  bool moves = false;  // With R = 0 in half of the plants.
  bool soft = false;
  bool tracking = false;  // An operating point, a setpoint that can be reached, and a measured disturbance.
  bool dead_time = false;

  friend std::ostream& operator<<(std::ostream& out, const Features& features) { return out << features.name; }
};

// A plant in discrete time, with C and the operating point written out, and one sample for it.
struct Scenario {
  Plant plant;
  Vector state, previous_input, disturbance;
  Setpoint setpoint;
  Vector target_state, target_input;

  // It points into this scenario.
  Sample sample() const;

  Vector next_state(const Vector& x, const Vector& u) const;
};

// Stable, integrating and unstable plants. Limits bind in most samples, and about a quarter are infeasible.
Scenario random_scenario(const Features& features, Random& random);

// The factors that take each quantity to its new unit.
struct Units {
  Vector state, input, output;
  double linear, disturbance, cost;
};

Units random_units(const Plant& plant, double largest_exponent, Random& random);
Scenario in_units(Scenario scenario, const Units& units);

// The seeds 0 to count − 1. For a longer search, or to repeat one failure, set CLQR_TEST_SEEDS to FIRST-LAST.
std::vector<unsigned> seeds(unsigned count);

}  // namespace clqr::core::test
