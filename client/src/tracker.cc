#include "tracker.h"

#include <algorithm>
#include <cmath>

#include "client/src/files/tables.h"

namespace clqr::client {
namespace {

// As the service treats wild values: see core/src/control/observer.cc.
constexpr int kMostIgnored = 2;
constexpr double kWildRatio = 30;

bool is_finite(const std::vector<double>& values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

}  // namespace

void Tracker::follow(std::shared_ptr<const v1::Session> session) {
  session_ = std::move(session);
  if (size() > 0) model_.emplace(session_->plant(), session_->design());
  if (z_.size() != size()) z_.clear();
  if (disturbance_.size() != session_->design().model().bd().columns()) disturbance_.clear();
  wild_runs_.assign(filter().gain().columns(), 0);
}

// v, about the operating point.
Tracker::Vector Tracker::sources(const v1::Sample& sample) const {
  const v1::OperatingPoint& point = model_->point();
  Vector sources = difference(span_of(sample.previous_input()), span_of(point.input()));
  sources.resize(point.input_size());
  std::ranges::copy(difference(disturbance_of(sample), span_of(point.disturbance())), std::back_inserter(sources));
  sources.resize(filter().rest().columns());
  return sources;
}

Tracker::Vector Tracker::state_of(const Vector& z) const {
  Vector state(model_->point().state().begin(), model_->point().state().end());
  for (std::size_t i = 0; i < state.size(); ++i) state[i] += z[i];
  return state;
}

std::optional<v1::Prediction> Tracker::predict(const v1::Sample& sample) const {
  if (z_.empty()) return std::nullopt;
  const v1::OperatingPoint& point = model_->point();
  Vector input = sources(sample);
  input.resize(point.input_size());
  for (int j = 0; j < point.input_size(); ++j) input[j] += point.input(j) + z_[point.state_size() + j];
  Vector z = z_;
  std::ranges::copy(difference(model_->next(state_of(z_), input, disturbance_), span_of(point.state())), z.begin());
  if (!is_finite(z)) return std::nullopt;
  v1::Prediction prediction;
  prediction.set_filter_id(filter_id_);
  prediction.mutable_values()->Assign(z.begin(), z.end());
  return prediction;
}

void Tracker::adopt(const v1::Sample& sample, const v1::Reply& reply) {
  const v1::Estimate& estimate = reply.estimate();
  z_.clear();
  if (size() == 0 || estimate.state_size() != model_->point().state_size()) return;
  z_ = difference(span_of(estimate.state()), span_of(model_->point().state()));
  z_.insert(z_.end(), estimate.input_drift().begin(), estimate.input_drift().end());
  z_.insert(z_.end(), estimate.output_drift().begin(), estimate.output_drift().end());
  z_.resize(size());
  filter_id_ = reply.revision() == session_->revision() ? filter().id() : 0;
  disturbance_.assign(disturbance_of(sample).begin(), disturbance_of(sample).end());
  if (std::ssize(disturbance_) != model_->point().disturbance_size()) disturbance_.clear();
  std::ranges::fill(wild_runs_, 0);
}

// A missing measurement's is NaN. The predicted outputs are about the operating point.
Tracker::Vector Tracker::errors(const Vector& z, const v1::Sample& sample, Vector& predicted) const {
  const std::span<const double> usual = span_of(model_->point().output());
  predicted = difference(model_->outputs(state_of(z), disturbance_of(sample)), usual);
  Vector errors(usual.size(), NAN);
  for (int k = 0; k < sample.output_size(); ++k) {
    predicted[k] += z[z.size() - usual.size() + k];
    errors[k] = sample.output(k) - usual[k] - predicted[k];
  }
  return errors;
}

// Zeroes the errors that are missing or wild. False if it is the estimate that is wild.
bool Tracker::screen(Vector& errors, const Vector& predicted) {
  for (std::size_t k = 0; k < errors.size(); ++k) {
    if (std::isnan(errors[k])) {
      errors[k] = 0;
      continue;
    }
    const double measured = std::abs(predicted[k] + errors[k]);
    const double expected = std::abs(predicted[k]);
    const bool wild = std::abs(errors[k]) > filter().largest_error(k) + kWildRatio * std::min(measured, expected);
    wild_runs_[k] = wild ? std::min(wild_runs_[k] + 1, kMostIgnored + 1) : 0;
    if (wild_runs_[k] > kMostIgnored && expected > measured) return false;
    if (wild && wild_runs_[k] <= kMostIgnored) errors[k] = 0;
  }
  return true;
}

Tracker::Vector Tracker::start(const v1::Sample& sample) const {
  Vector z(size());
  add_product(filter().rest(), sources(sample), z);
  Vector predicted;
  Vector first = errors(z, sample, predicted);
  std::ranges::replace_if(first, [](double error) { return std::isnan(error); }, 0);
  add_product(filter().alignment(), first, z);
  return is_finite(z) ? z : Vector(size());
}

Tracker::Vector Tracker::correct(const v1::Sample& sample) {
  if (size() == 0) return {sample.state().begin(), sample.state().end()};
  const std::optional<v1::Prediction> prediction = predict(sample);
  bool follows = prediction.has_value();
  if (follows) {
    z_.assign(prediction->values().begin(), prediction->values().end());
    Vector predicted;
    Vector used = errors(z_, sample, predicted);
    follows = screen(used, predicted);
    if (follows) add_product(filter().gain(), used, z_);
  }
  if (!follows || !is_finite(z_)) {
    z_ = start(sample);
    filter_id_ = filter().id();
    std::ranges::fill(wild_runs_, 0);
  }
  std::ranges::copy(difference(span_of(sample.state()), span_of(model_->point().state())), z_.begin());
  disturbance_.assign(disturbance_of(sample).begin(), disturbance_of(sample).end());
  return state_of(z_);
}

}  // namespace clqr::client
