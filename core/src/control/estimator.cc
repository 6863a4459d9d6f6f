#include "control/estimator.h"

#include <cmath>

namespace clqr::core {
namespace {

// A gap of this many spans of its state is a sensor's fault. Learning it would spoil hundreds of samples.
constexpr double kAbsurd = 1e6;

Eigen::Map<const Vector> as_vector(std::span<const double> values) { return {values.data(), std::ssize(values)}; }

}  // namespace

Estimator::Estimator(const Problem& problem)
    : problem_(problem),
      constant_(!problem.plant.offset_free && problem.plant.model.Bd.cols() == 0),
      known_(Vector::Zero(problem.n)),
      proposed_(known_),
      load_(known_),
      last_state_(load_),
      last_disturbance_(Vector::Zero(problem.plant.model.Bd.cols())) {
  if (problem.plant.offset_free && !problem.one_way.empty()) drift_ = std::make_unique<DriftFilter>(problem);
}

// The state after the last sample under the input, by the model and the estimate.
void Estimator::predict(const double* input, Vector& next) const {
  const Model& model = problem_.plant.model;
  const OperatingPoint& point = problem_.plant.operating_point;
  next = point.state + known_;
  for (int i = 0; i < problem_.n; ++i) next += model.A.col(i) * (last_state_(i) - point.state(i));
  for (int j = 0; j < problem_.m; ++j) next += model.B.col(j) * (input[j] - point.input(j));
  next.noalias() += model.Bd.lazyProduct(last_disturbance_);
}

void Estimator::learn(const Sample& sample, const double* applied) {
  Vector& gap = load_;
  predict(applied, gap);
  gap = as_vector(sample.state) - gap;
  const auto spans = problem_.steady.span.tail(problem_.n + problem_.m).head(problem_.n);
  const bool absurd = !problem_.limits.empty() && (gap.cwiseAbs().array() > kAbsurd * spans.array()).any();
  if (absurd || !std::isfinite(gap.sum() + known_.sum())) return;
  if (drift_) drift_->learn(gap, known_);
  proposed_ += *problem_.plant.offset_free * gap;
}

const Vector& Estimator::load(const Sample& sample, const double* applied) {
  if (constant_) return load_;
  proposed_ = known_;
  if (drift_) drift_->roll_back();
  if (follows_ && applied != nullptr) learn(sample, applied);
  load_ = proposed_;
  if (!sample.disturbance.empty())
    load_.noalias() += problem_.plant.model.Bd.lazyProduct(as_vector(sample.disturbance));
  if (drift_) drift_->filter(proposed_, load_);
  return load_;
}

void Estimator::commit(const Sample& sample) {
  if (!problem_.plant.offset_free) return;
  known_ = proposed_;
  if (drift_) drift_->commit();
  last_state_ = as_vector(sample.state);
  if (sample.disturbance.empty()) {
    last_disturbance_.setZero();
  } else {
    last_disturbance_ = as_vector(sample.disturbance);
  }
  follows_ = true;
}

void Estimator::inherit(const Estimator& other, const double* input) {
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

std::span<const double> Estimator::estimate() const {
  return {known_.data(), problem_.plant.offset_free ? static_cast<std::size_t>(problem_.n) : 0};
}

void Estimator::restore(std::span<const double> estimate) {
  follows_ = false;
  if (problem_.plant.offset_free && std::ssize(estimate) == problem_.n && as_vector(estimate).allFinite()) {
    known_ = as_vector(estimate);
  }
}

}  // namespace clqr::core
