#pragma once

#include <memory>

#include "clqr/core/controller.h"
#include "design/filter_design.h"

namespace clqr::core {

// Follows the whole state of a plant whose samples carry less: by the Kalman filter, or by keeping the past values.
//
// While every output is measured at every sample, the gain is the steady one. A missing measurement leaves more doubt,
// so the covariance is then followed until it has settled again, and a rare measurement counts for more.
class Observer {
 public:
  Observer(const Problem& problem, const FilterDesign& design);

  // Takes in a sample. `applied` may be null if no input is known. Nothing is learnt until commit.
  void observe(const Sample& sample, const double* applied);
  void commit() { std::swap(known_, proposed_); }

  // These two are valid from observe until the next one.
  const Estimate& estimate() const { return estimate_; }
  std::span<const double> state() const { return estimate_.state; }

  Memory::Estimate save() const;

  // Takes what fits this model. The rest starts at rest, and the outputs' estimates stay what they were.
  void restore(const Memory::Estimate& memory);

  std::size_t bytes() const;

 private:
  struct Belief {
    bool started = false;
    Vector z;
    Vector sources;              // The input before the sample and the disturbance at it, about the operating point.
    std::vector<int> wild_runs;  // See Memory.
    bool steady = true;          // Otherwise the next prediction has this covariance.
    Matrix covariance;
  };

  bool predict(const Sample& sample);
  void start(const Sample& sample);
  void find_errors(const Sample& sample);
  bool screen();
  void correct();
  void unsettle();
  void step_covariance();
  void take_state(const Sample& sample);
  void find_outputs(const Belief& belief, Vector& outputs) const;
  void describe();

  const Problem& problem_;
  const FilterDesign& design_;
  bool follows_doubt_;  // Whether the covariance is small enough to be followed.
  Belief known_, proposed_;
  Vector push_, next_, predicted_, errors_, used_errors_, shared_;
  Matrix product_;
  std::unique_ptr<bool[]> ignored_;
  Vector state_, drifts_;
  Estimate estimate_;
};

}  // namespace clqr::core
