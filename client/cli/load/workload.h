#pragma once

#include <cstdint>
#include <random>
#include <vector>

#include "clqr/client/client.h"

namespace clqr::load {

// A plant, and the random pushes on its inputs that keep its solves real.
//
// The pushes are sized for the plant. Under the LQ law alone, the limit that is pressed hardest would see a standard
// deviation of `disturbance` times its distance from the target. So limits bind often, whatever the units.
class Workload {
 public:
  static constexpr double kUsualDisturbance = 0.8;

  // Asks the service for the plant's design and target. Throws client::Error.
  Workload(const client::Client& client, v1::Plant plant, double disturbance = kUsualDisturbance);

  const v1::Plant& plant() const { return plant_; }

 private:
  friend class PushedPlant;

  v1::Plant plant_;
  v1::Model model_;  // Discrete.
  v1::Target target_;
  std::vector<double> push_;  // The largest on each input.
};

// One copy of the workload's plant, which starts at the target.
class PushedPlant {
 public:
  PushedPlant(const Workload& workload, std::uint64_t seed);

  // The next measurement, with its sequence number and the previous input.
  void measure(v1::Sample& sample);

  // Applies the reply's input and a push for one step. A plant that is beyond recovery starts again from the target.
  void apply(const v1::Reply& reply);

 private:
  void restart();

  const Workload& workload_;
  std::minstd_rand random_;
  std::uint64_t sequence_ = 0;
  std::vector<double> state_;  // Both less the target's.
  std::vector<double> input_;
};

}  // namespace clqr::load
