#include "control/sample_check.h"

#include <cmath>

#include "text.h"

namespace clqr::core {
namespace {

double number_in(double value) { return value; }
double number_in(const std::optional<double>& value) { return value.value_or(0); }

template <class Value>
bool fits(std::string_view field, std::span<const Value> values, Index size, std::string_view noun,
          std::string& message) {
  if (std::ssize(values) != size) [[unlikely]] {
    append(message, field, " has ", values.size(), values.size() == 1 ? " value" : " values", ", but the plant has ",
           size, " ", noun, size == 1 ? "" : "s");
    return false;
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!std::isfinite(number_in(values[i]))) [[unlikely]] {
      append(message, field, " holds ", number_in(values[i]), " as value ", i + 1, "; each must be a finite number");
      return false;
    }
  }
  return true;
}

}  // namespace

bool is_valid(const Sample& sample, const Problem& problem, bool knows_last_input, std::string& message) {
  const auto absent_or_fits = [&](std::string_view field, auto values, Index size, std::string_view noun) {
    return values.empty() || fits(field, values, size, noun, message);
  };
  if (!fits("state", sample.state, problem.n, "state", message) ||
      !absent_or_fits("previous_input", sample.previous_input, problem.m, "input") ||
      !absent_or_fits("setpoint", sample.setpoint, problem.p, "output") ||
      !absent_or_fits("disturbance", sample.disturbance, problem.plant.model.Bd.cols(), "measured disturbance")) {
    return false;
  }
  if (sample.time_limit && !(*sample.time_limit > 0 && std::isfinite(*sample.time_limit))) {
    append(message, "time_limit is ", *sample.time_limit, ", but must be a positive number of seconds");
    return false;
  }
  if (problem.remembers_input && sample.previous_input.empty() && !knows_last_input) {
    append(message,
           "previous_input is missing: the plant has rate limits or a move weight, and the session knows no "
           "earlier input; send the one that is applied now");
    return false;
  }
  return true;
}

}  // namespace clqr::core
