#include "control/loads.h"

#include <cmath>

#include "control/views.h"

namespace clqr::core {
namespace {

// A gap of this many spans of its state is a sensor's fault. Learning it would spoil hundreds of samples.
constexpr double kAbsurd = 1e6;

// The share of an error that the filter's slowest mode removes at each sample.
double gain_of(const FilterDesign* filter) {
  return filter == nullptr || filter->poles.empty() ? 1 : 1 - std::abs(filter->poles.front());
}

}  // namespace

Loads::Loads(const Problem& problem, const FilterDesign* filter)
    : problem_(problem),
      constant_(!problem.plant.offset_free && !problem.plant.estimator && problem.plant.model.Bd.cols() == 0),
      gain_(problem.plant.offset_free.value_or(gain_of(filter))),
      known_(Vector::Zero(problem.n)),
      proposed_(known_),
      load_(known_),
      offset_(problem.output_offset),
      disturbance_(Vector::Zero(problem.plant.model.Bd.cols())),
      last_state_(load_),
      last_disturbance_(disturbance_) {
  const bool estimates = problem.plant.offset_free || problem.plant.estimator;
  if (estimates && !problem.one_way.empty()) drift_ = std::make_unique<DriftFilter>(problem, gain_);
}

// The state after the last sample under the input, by the model and the estimate.
void Loads::predict(const double* input, Vector& next) const {
  const Model& model = problem_.plant.model;
  const OperatingPoint& point = problem_.plant.operating_point;
  next = point.state + known_;
  for (int i = 0; i < problem_.n; ++i) next += model.A.col(i) * (last_state_(i) - point.state(i));
  for (int j = 0; j < problem_.m; ++j) next += model.B.col(j) * (input[j] - point.input(j));
  next.noalias() += model.Bd.lazyProduct(last_disturbance_);
}

void Loads::learn(std::span<const double> state, const double* applied) {
  Vector& gap = load_;
  predict(applied, gap);
  gap = as_vector(state) - gap;
  const auto spans = problem_.steady.span.tail(problem_.n + problem_.m).head(problem_.n);
  const bool absurd = !problem_.limits.empty() && (gap.cwiseAbs().array() > kAbsurd * spans.array()).any();
  if (absurd || !std::isfinite(gap.sum() + known_.sum())) return;
  if (drift_) drift_->learn(gap, known_);
  proposed_ += gain_ * gap;
}

void Loads::follow_filter(const Estimate& estimate) {
  proposed_.noalias() = problem_.plant.model.B.lazyProduct(as_vector(estimate.input_drift));
  offset_ += as_vector(estimate.output_drift);
  if (!drift_ || !follows_) return;
  Vector& gap = load_;
  gap = (proposed_ - known_) / gain_;
  drift_->learn(gap, known_);
}

void Loads::observe(const Sample& sample, const Estimate& estimate, const double* applied) {
  if (constant_) return;
  const Model& model = problem_.plant.model;
  disturbance_.setZero();
  if (!sample.disturbance.empty())
    disturbance_ = as_vector(sample.disturbance) - problem_.plant.operating_point.disturbance;
  offset_ = problem_.output_offset;
  offset_.noalias() += model.Dd.lazyProduct(disturbance_);

  proposed_ = known_;
  if (drift_) drift_->roll_back();
  if (problem_.plant.estimator) {
    follow_filter(estimate);
  } else if (follows_ && sample.missed == 0 && applied != nullptr) {
    learn(estimate.state, applied);
  }
  load_ = proposed_;
  load_.noalias() += model.Bd.lazyProduct(disturbance_);
  if (drift_) drift_->filter(proposed_, load_);
}

void Loads::look_ahead_to(std::span<const double> disturbance) {
  const Model& model = problem_.plant.model;
  for (Index j = 0; j < std::ssize(disturbance); ++j) {
    const double change = disturbance[j] - problem_.plant.operating_point.disturbance(j) - disturbance_(j);
    load_ += change * model.Bd.col(j);
    offset_ += change * model.Dd.col(j);
  }
}

void Loads::commit(std::span<const double> state) {
  if (!problem_.plant.offset_free && !problem_.plant.estimator) return;
  known_ = proposed_;
  if (drift_) drift_->commit();
  last_state_ = as_vector(state);
  last_disturbance_ = disturbance_;
  follows_ = true;
}

void Loads::inherit(const Loads& other, const double* input) {
  const Problem& old = other.problem_;
  if (!problem_.plant.offset_free || !old.plant.offset_free || old.n != problem_.n || old.m != problem_.m) return;
  known_ = other.known_;
  if (!other.follows_ || input == nullptr || old.plant.model.sample_time != problem_.plant.model.sample_time) return;
  last_state_ = other.last_state_;
  if (last_disturbance_.size() == other.last_disturbance_.size()) last_disturbance_ = other.last_disturbance_;
  follows_ = true;
  other.predict(input, proposed_);
  predict(input, load_);
  proposed_ -= load_;
  if (proposed_.allFinite()) known_ += proposed_;
}

std::span<const double> Loads::estimate() const {
  return {known_.data(), problem_.plant.offset_free ? static_cast<std::size_t>(problem_.n) : 0};
}

void Loads::restore(std::span<const double> estimate) {
  follows_ = false;
  if (problem_.plant.offset_free && std::ssize(estimate) == problem_.n && as_vector(estimate).allFinite()) {
    known_ = as_vector(estimate);
  }
}

}  // namespace clqr::core
