#include "control/sample_check.h"

#include <cmath>

#include "control/limit_check.h"
#include "control/orders.h"
#include "control/preview_check.h"
#include "text.h"

namespace clqr::core {
namespace {

double number_in(double value) { return value; }
double number_in(bool /*flag*/) { return 0; }
double number_in(const std::optional<double>& value) { return value.value_or(0); }

template <class Value>
bool fits(std::string_view field, std::span<const Value> values, Index size, std::string_view noun,
          std::string& message, bool may_lack = false) {
  if (std::ssize(values) != size) [[unlikely]] {
    append(message, field, " has ", values.size(), values.size() == 1 ? " value" : " values", ", but the plant has ",
           size, " ", noun, size == 1 ? "" : "s");
    return false;
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (may_lack ? std::isinf(number_in(values[i])) : !std::isfinite(number_in(values[i]))) [[unlikely]] {
      append(message, field, " holds ", number_in(values[i]), " as value ", i + 1, "; each must be a finite number");
      return false;
    }
  }
  return true;
}

bool has_measurement(const Sample& sample, const Problem& problem, std::string& message) {
  if (!problem.plant.estimator) [[likely]] {
    if (sample.output.empty() && !sample.state.empty()) [[likely]]
      return fits("state", sample.state, problem.layout.own, "state", message);
    append(message, sample.output.empty()
                        ? "state is missing: every sample needs the measured state"
                        : "output needs a plant with an estimator: give it `estimator: on`, or send the state");
    return false;
  }
  if (problem.layout.is_transfer() && !sample.state.empty()) {
    append(message, "state is given, but a transfer model has no states of its own: send the measured output");
    return false;
  }
  if (sample.output.empty() && sample.state.empty()) {
    append(message, "output is missing: every sample needs the measured outputs, with null for one that is lacking");
    return false;
  }
  return (sample.state.empty() || fits("state", sample.state, problem.layout.own, "state", message)) &&
         (sample.output.empty() || fits("output", sample.output, problem.p, "output", message, /*may_lack=*/true));
}

}  // namespace

bool is_valid(const Sample& sample, const Problem& problem, bool knows_last_input, std::string& message) {
  const auto absent_or_fits = [&](std::string_view field, auto values, Index size, std::string_view noun) {
    return values.empty() || fits(field, values, size, noun, message);
  };
  if (!has_measurement(sample, problem, message) || !absent_or_fits("manual", sample.manual, problem.m, "input") ||
      !absent_or_fits("prediction", sample.prediction, problem.n + problem.m + problem.p, "estimated value") ||
      !absent_or_fits("previous_input", sample.previous_input, problem.m, "input") ||
      !absent_or_fits("setpoint", sample.setpoint, problem.p, "output") ||
      !absent_or_fits("disturbance", sample.disturbance, problem.plant.model.Bd.cols(), "measured disturbance")) {
    return false;
  }
  if (sample.time_limit && !(*sample.time_limit > 0 && std::isfinite(*sample.time_limit))) {
    append(message, "time_limit is ", *sample.time_limit, ", but must be a positive number of seconds");
    return false;
  }
  if (!(sample.waited >= 0)) {
    append(message, "waited is ", sample.waited, ", but must be a number of seconds that is not negative");
    return false;
  }
  if (problem.remembers_input && sample.previous_input.empty() && !knows_last_input) {
    append(message,
           "previous_input is missing: the plant has rate limits or a move weight, and the session knows no "
           "earlier input; send the one that is applied now");
    return false;
  }
  if (!knows_last_input && sample.previous_input.empty() && std::ranges::count(sample.manual, true) > 0) {
    append(message,
           "previous_input is missing: an input in manual stays there, and the session knows no earlier input");
    return false;
  }
  return (!has_orders(sample) || has_valid_limits(sample, problem, message)) &&
         (sample.preview == nullptr || has_valid_preview(sample, problem, message));
}

}  // namespace clqr::core
