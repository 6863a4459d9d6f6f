#pragma once

#include <span>
#include <vector>

#include "design/problem.h"

namespace clqr::core {

// Keeps the noise of the disturbance estimate away from the one-way quantities.
//
// A tank that can only be filled has no steady state under the least estimated inflow, and under the least estimated
// leak it plans to wait for ever so long until an excess has drained. Noise alone would make one of those happen at
// every sample. So a drift that noise could explain is replaced with its long average, or with zero if that is a rise.
// Without noise, nothing is changed.
class DriftFilter {
 public:
  // The estimate is taken for an exponential average with this gain.
  DriftFilter(const Problem& problem, double gain);

  // Takes a sample's evidence: the gap between its state and the prediction, and the estimate before that gap.
  void learn(const Vector& gap, const Vector& estimate);
  void commit() { known_ = proposed_; }
  void roll_back() { proposed_ = known_; }

  // Changes the whole load on the state, of which the estimate is a part.
  void filter(const Vector& estimate, Vector& load);

  // Also drops a doubtful fall that is too slow to matter this far from the target. False if there is none.
  bool drop_negligible(std::span<const double> state, const Vector& target, Vector& load);

 private:
  // Of one quantity's drift, as the estimate sees it.
  struct Evidence {
    int samples = 0;
    double last = 0, last_change = 0;  // Of the drift that a single sample shows.
    double variance = 0;               // Of its noise.
    double average = 0;
    double averaged = 0;  // How many samples the average stands for.
  };

  double doubt(const Evidence& evidence) const;
  void impose(Vector& load) const;

  const Problem& problem_;
  double gain_;
  double patience_;  // In samples.
  // Column k adds 1 to quantity k's drift, and nothing to the earlier ones'. Zero if they decide it.
  Matrix directions_;
  std::vector<Evidence> known_, proposed_;
  Vector drifts_;  // That the load is given.
  std::vector<bool> doubtful_;
};

}  // namespace clqr::core
