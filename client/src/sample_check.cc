#include "sample_check.h"

#include <algorithm>
#include <cmath>

#include "client/src/files/plant_view.h"
#include "clqr/client/error.h"
#include "input_limits.h"

namespace clqr::client {
namespace {

using Numbers = google::protobuf::RepeatedField<double>;

void check_size(const std::string& field, std::size_t count, std::size_t size) {
  if (count == size) return;
  refuse(field + " has " + std::to_string(count) + " numbers, but the plant needs " + std::to_string(size));
}

void check_vector(const std::string& field, const Numbers& values, std::size_t size, bool may_lack = false) {
  check_size(field, values.size(), size);
  for (int i = 0; i < values.size(); ++i) {
    if (may_lack ? std::isinf(values[i]) : !std::isfinite(values[i]))
      refuse(field + "[" + std::to_string(i) + "] is not finite");
  }
}

void check_limits(const std::string& field, const v1::Bounds& plants, const v1::SampleBounds& samples,
                  std::size_t inputs) {
  for (const auto& [side, values] : {std::pair{".min", &samples.min()}, {".max", &samples.max()}}) {
    if (values->size() > 1) check_size(field + side, values->size(), inputs);
  }
  for (std::size_t j = 0; j < inputs; ++j) {
    const auto [min, max] = tightened(plants, samples, j);
    if (!(min <= max) || min == HUGE_VAL || max == -HUGE_VAL)
      refuse(field + " leaves entry " + std::to_string(j + 1) + " a min above its max");
    if (field.ends_with("rate") && (min > 0 || max < 0))
      refuse(field + " must let entry " + std::to_string(j + 1) + " rest");
  }
}

}  // namespace

void refuse(const std::string& message) { throw Error(grpc::INVALID_ARGUMENT, message); }

void check_sample(const v1::Sample& sample, const v1::Session& session) {
  const v1::Plant& plant = session.plant();
  const v1::Model& model = session.design().model();
  const std::size_t inputs = model.b().columns();
  if (!has_estimator(plant) && !sample.output().empty())
    refuse("output needs a plant with an estimator: send the state");
  if (!has_estimator(plant) || !sample.state().empty()) check_vector("state", sample.state(), plant.model().a().rows());
  if (sample.state().empty() || !sample.output().empty())
    check_vector("output", sample.output(), model.c().rows(), true);
  if (session.design().has_filter() && !sample.disturbance().empty()) {
    check_vector("disturbance", sample.disturbance(), model.bd().columns());
  }
  if (!sample.manual().empty()) check_size("manual", sample.manual_size(), inputs);
  if (!sample.previous_input().empty()) {
    check_vector("previous_input", sample.previous_input(), inputs);
  } else if (session.design().remembers_input()) {
    refuse("previous_input is needed with the first sample, as the plant has rate limits or a move weight");
  } else if (std::ranges::count(sample.manual(), true) > 0) {
    refuse("previous_input is needed with the first sample, as an input is in manual");
  }
  if (!sample.has_limits()) return;
  check_limits("limits.input", plant.limits().input(), sample.limits().input(), inputs);
  check_limits("limits.input_rate", plant.limits().input_rate(), sample.limits().input_rate(), inputs);
}

}  // namespace clqr::client
