#include "client/src/files/plant_view.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace clqr::inline files {
namespace {

std::vector<std::string> all_names(const Size& size) {
  std::vector<std::string> names = size.names;
  while (names.size() < size.count) names.push_back(std::string(size.letter) + std::to_string(names.size() + 1));
  return names;
}

}  // namespace

Names::Names(const v1::Plant& plant) {
  const Sizes sizes(plant);
  state = all_names(sizes.states);
  input = all_names(sizes.inputs);
  output = all_names(sizes.outputs);
  disturbance = all_names(sizes.disturbances);
  for (int group = 0; group < plant.limits().linear_size(); ++group) {
    const v1::LinearLimit& limit = plant.limits().linear(group);
    const std::string name = limit.name().empty() ? "linear" + std::to_string(group + 1) : limit.name();
    const std::size_t rows = std::max(limit.state().rows(), limit.input().rows());
    for (std::size_t i = 0; i < rows; ++i) linear.push_back(rows == 1 ? name : name + ' ' + std::to_string(i + 1));
  }
}

Sizes::Sizes(const v1::Plant& plant) {
  const v1::Model& model = plant.model();
  const auto list = [](const auto& names) { return std::vector<std::string>(names.begin(), names.end()); };
  states = {model.a().rows(), "state", "model.A", "x", list(plant.names().state())};
  inputs = {model.b().columns(), "input", "model.B", "u", list(plant.names().input())};
  outputs = {model.c().rows(), "output", "model.C", "y", list(plant.names().output())};
  disturbances = {std::max(model.bd().columns(), model.dd().columns()), "measured disturbance", "the plant", "d",
                  list(plant.names().disturbance())};
  if (const auto& rows = model.transfer(); !rows.empty() && states.count == 0) {
    states.fault = "needs a state-space model, as a transfer model has no states of its own: use the outputs";
    inputs.owner = outputs.owner = "model.transfer";
    inputs.count = rows[0].entries_size();
    outputs.count = rows.size();
    disturbances.count = model.disturbance_transfer().empty() ? 0 : model.disturbance_transfer(0).entries_size();
  }
  if (states.count > 0 && outputs.count == 0) {
    outputs = {states.count, "output", "the plant", "y", outputs.names.empty() ? states.names : outputs.names};
  }
}

Size& Sizes::operator[](v1::Dimension dimension) {
  return *std::array{&anything, &states, &inputs, &outputs, &disturbances, &rows}.at(dimension);
}

void add_product(const v1::Matrix& matrix, std::span<const double> vector, std::span<double> result) {
  for (std::size_t i = 0; i < matrix.rows(); ++i) {
    const std::span<const double> row = row_of(matrix, i);
    result[i] = std::inner_product(row.begin(), row.end(), vector.begin(), result[i]);
  }
}

double seconds_per_unit(const v1::Model& model) {
  return model.time_unit() == v1::TIME_UNIT_HOURS ? 3600 : model.time_unit() == v1::TIME_UNIT_MINUTES ? 60 : 1;
}

std::vector<double> values_of(const v1::Setpoint& setpoint) {
  std::vector<double> values(setpoint.values().begin(), setpoint.values().end());
  for (int i = 0; i < std::min(setpoint.free_size(), setpoint.values_size()); ++i) {
    if (setpoint.free(i)) values[i] = NAN;
  }
  return values;
}

v1::Setpoint as_setpoint(const std::vector<std::optional<double>>& values) {
  v1::Setpoint setpoint;
  for (const std::optional<double>& value : values) {
    setpoint.add_values(value.value_or(0));
    setpoint.add_free(!value);
  }
  if (std::ranges::count(setpoint.free(), true) == 0) setpoint.clear_free();
  return setpoint;
}

Range range_of(const v1::Bounds& bounds, std::size_t index) {
  constexpr double kNoLimit = 1e20;  // As the service takes it.
  const bool has_min = !bounds.min().empty() && bounds.min(index) > -kNoLimit;
  const bool has_max = !bounds.max().empty() && bounds.max(index) < kNoLimit;
  return {has_min ? bounds.min(index) : -HUGE_VAL, has_max ? bounds.max(index) : HUGE_VAL};
}

std::vector<double> or_zeros(const google::protobuf::RepeatedField<double>& values, std::size_t size) {
  return values.empty() ? std::vector<double>(size) : std::vector<double>(values.begin(), values.end());
}

}  // namespace clqr::inline files
