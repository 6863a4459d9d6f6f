#include "control/estimator.h"

#include <cmath>

namespace clqr::core {
namespace {

// The error in the input gains that is allowed for, and the slow filter's speed over the plant's. For a first-order
// plant at an input limit, the loop is stable if kSlowGain < 1 + 1 / error.
constexpr double kGainError = 0.4;
constexpr double kSlowGain = 3;

// A gap of this many spans of its state is a sensor's fault. Learning it would spoil hundreds of samples.
constexpr double kAbsurd = 1e6;

Eigen::Map<const Vector> as_vector(std::span<const double> values) { return {values.data(), std::ssize(values)}; }

}  // namespace

Estimator::Estimator(const Problem& problem)
    : problem_(problem),
      constant_(!problem.plant.offset_free && problem.plant.model.Bd.cols() == 0),
      known_{Vector::Zero(problem.n), Vector::Zero(problem.n), Vector::Zero(problem.m)},
      proposed_(known_),
      push_(known_.estimate),
      move_(problem.m),
      last_state_(push_),
      last_disturbance_(Vector::Zero(problem.plant.model.Bd.cols())) {}

// The state after the last sample under the input, by the model and the estimate.
void Estimator::predict(const double* input, Vector& next) const {
  const Model& model = problem_.plant.model;
  const OperatingPoint& point = problem_.plant.operating_point;
  next = point.state + known_.estimate;
  for (int i = 0; i < problem_.n; ++i) next += model.A.col(i) * (last_state_(i) - point.state(i));
  for (int j = 0; j < problem_.m; ++j) next += model.B.col(j) * (input[j] - point.input(j));
  next.noalias() += model.Bd.lazyProduct(last_disturbance_);
}

void Estimator::learn(const Sample& sample, const double* applied) {
  const double gain = *problem_.plant.offset_free;
  const Eigen::Map<const Vector> input(applied, problem_.m);
  Vector& gap = push_;
  predict(applied, gap);
  gap = as_vector(sample.state) - gap;
  const auto spans = problem_.steady.span.tail(problem_.n + problem_.m).head(problem_.n);
  const bool absurd = !problem_.limits.empty() && (gap.cwiseAbs().array() > kAbsurd * spans.array()).any();
  if (absurd || !std::isfinite(gap.sum() + known_.estimate.sum())) return;

  Knowledge& next = proposed_;
  if (!next.has_input) next.input = input;
  next.has_input = true;
  move_ = gain * (input - next.input);
  next.input += move_;
  next.estimate += gain * gap;

  // An error ΔB in the model moves the estimate by ΔB times the move of the filtered input.
  const double slow_gain = std::min(1.0, kSlowGain * problem_.factorization->slowest_rate);
  for (int i = 0; i < problem_.n; ++i) {
    const double explained = kGainError * problem_.plant.model.B.row(i).cwiseAbs().dot(move_.cwiseAbs());
    next.held(i) = (1 - slow_gain) * (next.held(i) + std::clamp(gain * gap(i), -explained, explained));
  }
}

const Vector& Estimator::push(const Sample& sample, const double* applied, bool input_limited) {
  if (constant_) return push_;
  proposed_ = known_;
  if (follows_ && applied != nullptr) learn(sample, applied);
  if (!input_limited) proposed_.held.setZero();
  push_ = proposed_.estimate - proposed_.held;
  if (!sample.disturbance.empty())
    push_.noalias() += problem_.plant.model.Bd.lazyProduct(as_vector(sample.disturbance));
  return push_;
}

void Estimator::commit(const Sample& sample) {
  if (!problem_.plant.offset_free) return;
  known_ = proposed_;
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
  known_.estimate = other.known_.estimate;
  if (!other.follows_ || input == nullptr || old.plant.model.sample_time != problem_.plant.model.sample_time) return;
  last_state_ = other.last_state_;
  if (last_disturbance_.size() == other.last_disturbance_.size()) last_disturbance_ = other.last_disturbance_;
  follows_ = true;
  other.predict(input, proposed_.estimate);
  predict(input, push_);
  proposed_.estimate -= push_;
  if (proposed_.estimate.allFinite()) known_.estimate += proposed_.estimate;
}

std::span<const double> Estimator::estimate() const {
  return {known_.estimate.data(), problem_.plant.offset_free ? static_cast<std::size_t>(problem_.n) : 0};
}

void Estimator::restore(std::span<const double> estimate) {
  follows_ = known_.has_input = false;
  if (problem_.plant.offset_free && std::ssize(estimate) == problem_.n && as_vector(estimate).allFinite()) {
    known_.estimate = as_vector(estimate);
  }
}

}  // namespace clqr::core
