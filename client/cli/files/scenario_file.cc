#include "client/cli/files/scenario_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "client/src/files/field.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

// A number of steps, given as such or in seconds. A time between two samples counts as the later one.
std::optional<std::uint32_t> read_steps(const Field& steps, const Field& seconds, const v1::Model& model) {
  if (steps && seconds) seconds.fail("says the same as the key that counts steps: give one of them");
  if (steps) return steps.whole_number(kMaxSteps);
  if (!seconds) return std::nullopt;
  if (!model.has_sample_time()) seconds.fail("needs a plant with a sample time: count steps instead");
  const double count = std::ceil(seconds.number() / model.sample_time() * (1 - 1e-12));
  if (seconds.number() < 0 || count > kMaxSteps) seconds.fail(fmt::format("must be from 0 to {} samples", kMaxSteps));
  return static_cast<std::uint32_t>(count);
}

Scenario::Event read_event(const Field& field, const v1::Model& model, const Sizes& sizes) {
  field.section({"step", "time", "setpoint", "disturbance", "input_offset", "state_offset"});
  const std::optional<std::uint32_t> step = read_steps(field["step"], field["time"], model);
  if (!step) field.fail("needs a step or a time");
  if (field["disturbance"] && sizes.disturbances.count == 0) {
    field["disturbance"].fail(
        "needs a plant with model.Bd: for one that is not measured, use input_offset or state_offset");
  }
  Scenario::Event event{*step, std::nullopt, field["disturbance"].list(sizes.disturbances),
                        field["input_offset"].list(sizes.inputs), field["state_offset"].list(sizes.states)};
  if (const auto setpoint = field["setpoint"].list_with_gaps(sizes.outputs, false); !setpoint.empty()) {
    event.setpoint = as_setpoint(setpoint);
  }
  return event;
}

std::vector<double> read_deviations(const Field& field, const Size& size) {
  std::vector<double> deviations = field.list(size);
  if (std::ranges::any_of(deviations, [](double d) { return d < 0; })) field.fail("must not be negative");
  return deviations;
}

std::optional<v1::Model> read_true_model(const Field& field, v1::Model model, Sizes sizes) {
  if (!field["A"] && !field["B"] && !field["Bd"]) return std::nullopt;
  const Size states = sizes.states;
  sizes.states.count = sizes.inputs.count = sizes.disturbances.count = 0;  // These are compared below.
  const auto replace = [&](std::string_view key, const v1::Matrix& given, v1::Matrix& matrix) {
    if (!field[key]) return;
    if (given.rows() != matrix.rows() || given.columns() != matrix.columns()) {
      field[key].fail(fmt::format("is {} by {}, but model.{} is {} by {}", given.rows(), given.columns(), key,
                                  matrix.rows(), matrix.columns()));
    }
    matrix = given;
  };
  replace("A", field["A"].matrix(sizes.states, sizes.states), *model.mutable_a());
  replace("B", field["B"].matrix(states, sizes.inputs), *model.mutable_b());
  replace("Bd", field["Bd"].matrix(states, sizes.disturbances), *model.mutable_bd());
  return model;
}

Scenario read_scenario(const Field& root, const v1::Plant& plant) {
  root.required("give at least its steps")
      .section({"description", "steps", "duration", "state", "previous_input", "events", "noise", "true_plant"});
  const v1::Model& model = plant.model();
  const Sizes sizes(plant);
  Scenario scenario;
  scenario.description = root["description"].text();
  const std::optional<std::uint32_t> steps = read_steps(root["steps"], root["duration"], model);
  if (steps == 0U) root[root["steps"] ? "steps" : "duration"].fail("must be positive");
  scenario.state = root["state"].list(sizes.states);
  scenario.previous_input = root["previous_input"].list(sizes.inputs);

  for (const Field& field : root["events"].items()) {
    const std::uint32_t step = scenario.events.emplace_back(read_event(field, model, sizes)).step;
    if (steps && step >= *steps) {
      field.fail(fmt::format("is at step {}, but the run has {}", step, counted(*steps, "step")));
    }
  }
  std::ranges::stable_sort(scenario.events, {}, &Scenario::Event::step);
  const std::uint32_t last_event = scenario.events.empty() ? 0 : scenario.events.back().step;
  scenario.steps = steps.value_or(std::min(last_event + scenario.steps, kMaxSteps));

  const Field noise = root["noise"].section({"seed", "measurement", "process"});
  if (const Field seed = noise["seed"]) scenario.seed = seed.whole_number(std::numeric_limits<std::uint64_t>::max());
  scenario.measurement_noise = read_deviations(noise["measurement"], sizes.states);
  scenario.process_noise = read_deviations(noise["process"], sizes.states);

  const Field true_plant = root["true_plant"].section({"A", "B", "Bd", "input_gain"});
  scenario.true_model = read_true_model(true_plant, model, sizes);
  scenario.input_gain = true_plant["input_gain"].list(sizes.inputs);
  return scenario;
}

}  // namespace

Scenario read_scenario_file(const std::filesystem::path& path, const v1::Plant& plant) {
  try {
    const Document document(decode(read_bytes(path)));
    Origin origin{path.parent_path(), {}};
    return read_scenario(Field(document, "the scenario", origin), plant);
  } catch (const InputError& error) {
    throw error.in(path);
  }
}

}  // namespace clqr::cli
