#include "control/estimator.h"

namespace clqr::core {
namespace {

Eigen::Map<const Vector> as_vector(std::span<const double> values) { return {values.data(), std::ssize(values)}; }

}  // namespace

Estimator::Estimator(const Problem& problem)
    : problem_(problem),
      constant_(!problem.plant.offset_free && problem.plant.model.Bd.cols() == 0),
      estimate_(Vector::Zero(problem.n)),
      proposal_(estimate_),
      push_(estimate_),
      last_state_(estimate_),
      last_disturbance_(Vector::Zero(problem.plant.model.Bd.cols())) {}

// The state after the last sample under the input, by the model and the estimate.
void Estimator::predict(const double* input, Vector& next) const {
  const Model& model = problem_.plant.model;
  const OperatingPoint& point = problem_.plant.operating_point;
  next = point.state + estimate_;
  for (int i = 0; i < problem_.n; ++i) next += model.A.col(i) * (last_state_(i) - point.state(i));
  for (int j = 0; j < problem_.m; ++j) next += model.B.col(j) * (input[j] - point.input(j));
  next.noalias() += model.Bd.lazyProduct(last_disturbance_);
}

const Vector& Estimator::push(const Sample& sample, const double* applied) {
  if (constant_) return push_;
  proposal_ = estimate_;
  if (follows_ && applied != nullptr) {
    predict(applied, push_);
    proposal_ += *problem_.plant.offset_free * (as_vector(sample.state) - push_);
    if (!proposal_.allFinite()) proposal_ = estimate_;
  }
  push_ = proposal_;
  if (!sample.disturbance.empty())
    push_.noalias() += problem_.plant.model.Bd.lazyProduct(as_vector(sample.disturbance));
  return push_;
}

void Estimator::commit(const Sample& sample) {
  if (!problem_.plant.offset_free) return;
  estimate_ = proposal_;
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
  estimate_ = other.estimate_;
  if (!other.follows_ || input == nullptr || old.plant.model.sample_time != problem_.plant.model.sample_time) return;
  last_state_ = other.last_state_;
  if (last_disturbance_.size() == other.last_disturbance_.size()) last_disturbance_ = other.last_disturbance_;
  follows_ = true;
  other.predict(input, proposal_);
  predict(input, push_);
  proposal_ -= push_;
  if (proposal_.allFinite()) estimate_ += proposal_;
}

std::span<const double> Estimator::estimate() const {
  return {estimate_.data(), problem_.plant.offset_free ? static_cast<std::size_t>(problem_.n) : 0};
}

void Estimator::restore(std::span<const double> estimate) {
  follows_ = false;
  if (problem_.plant.offset_free && std::ssize(estimate) == problem_.n && as_vector(estimate).allFinite()) {
    estimate_ = as_vector(estimate);
  }
}

}  // namespace clqr::core
