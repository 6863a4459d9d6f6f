#include "client/cli/files/scenario_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "client/src/files/message_reader.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

// A number of steps, given as such or in the model's unit of time. A time between two samples counts as the later one.
std::optional<std::uint32_t> read_steps(const Field& steps, const Field& seconds, const v1::Model& model) {
  if (steps && seconds) seconds.fail("says the same as the key that counts steps: give one of them");
  if (steps) return steps.whole_number(kMaxSteps);
  if (!seconds) return std::nullopt;
  if (!model.has_sample_time()) seconds.fail("needs a plant with a sample time: count steps instead");
  const double count = step_at(seconds.number(), model);
  if (seconds.number() < 0 || count > kMaxSteps) seconds.fail(fmt::format("must be from 0 to {} samples", kMaxSteps));
  return static_cast<std::uint32_t>(count);
}

// The outputs, for a key that needs their sensors.
Size sensors_of(const v1::Plant& plant) {
  Size sensors = Sizes(plant).outputs;
  if (!has_estimator(plant)) sensors.fault = "needs a plant with an estimator";
  return sensors;
}

Scenario::Event read_event(const Field& field, const v1::Plant& plant, const Sizes& sizes) {
  field.section({"step", "time", "setpoint", "disturbance", "input_offset", "state_offset", "output_offset", "manual",
                 "input", "lost", "limits"});
  const std::optional<std::uint32_t> step = read_steps(field["step"], field["time"], plant.model());
  if (!step) field.fail("needs a step or a time");
  if (field["disturbance"] && sizes.disturbances.count == 0) {
    field["disturbance"].fail(
        "needs a plant with model.Bd or model.disturbance_transfer: for one that is not measured, use input_offset");
  }
  Scenario::Event event{*step,
                        std::nullopt,
                        field["disturbance"].list(sizes.disturbances),
                        field["input_offset"].list(sizes.inputs),
                        field["state_offset"].list(sizes.states),
                        field["output_offset"].list(sensors_of(plant)),
                        field["manual"].flags(sizes.inputs),
                        field["lost"].flags(sensors_of(plant))};
  if (field["limits"]) read_message(field["limits"], event.limits.emplace(), sizes);
  event.input = field["input"].list_with_gaps(sizes.inputs, false);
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

void replace_matrices(const Field& field, Sizes sizes, v1::Model& model) {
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
}

using TransferRows = google::protobuf::RepeatedPtrField<v1::TransferRow>;

void replace_transfer(const Field& field, TransferRows& rows) {
  if (!field) return;
  const std::vector<v1::TransferRow> given = read_transfer_matrix(field);
  if (rows.empty()) field.fail("needs a plant whose model has that key");
  if (std::ssize(given) != rows.size() || given[0].entries_size() != rows[0].entries_size()) {
    field.fail(fmt::format("must be {} by {}, as the model's is", rows.size(), rows[0].entries_size()));
  }
  rows.Assign(given.begin(), given.end());
}

// Stretches the time of the inputs' effects, and keeps their gains, slopes and dead times.
void stretch_lags(const Field& field, v1::Model& model) {
  if (!field) return;
  const double factor = field.number();
  if (!(factor > 0)) field.fail("must be positive");
  if (model.time() != v1::TIME_BASE_CONTINUOUS || model.transfer().empty())
    field.fail("needs a continuous transfer model");
  for (v1::TransferRow& row : *model.mutable_transfer()) {
    for (v1::Transfer& entry : *row.mutable_entries()) {
      for (double& lag : *entry.mutable_lag()) lag *= factor;
      double power = 1;
      bool lowest = true;
      for (int i = entry.den_size() - 1; i >= 0; --i) {
        lowest = lowest && entry.den(i) == 0;
        entry.set_den(i, entry.den(i) * power);
        power *= lowest ? 1 : factor;
      }
    }
  }
}

void add_delays(const std::vector<double>& extra, v1::Model& model) {
  if (model.transfer().empty() && !extra.empty())
    model.mutable_input_delay()->Resize(static_cast<int>(extra.size()), 0);
  for (int j = 0; j < std::ssize(extra); ++j) {
    if (model.transfer().empty()) model.set_input_delay(j, model.input_delay(j) + extra[j]);
    for (v1::TransferRow& row : *model.mutable_transfer()) {
      v1::Transfer& entry = *row.mutable_entries(j);
      if (entry.has_gain() || !entry.num().empty()) entry.set_delay(entry.delay() + extra[j]);
    }
  }
}

std::optional<v1::Model> read_true_model(const Field& field, const v1::Model& given, const Sizes& sizes) {
  v1::Model model = given;
  replace_matrices(field, sizes, model);
  replace_transfer(field["transfer"], *model.mutable_transfer());
  replace_transfer(field["disturbance_transfer"], *model.mutable_disturbance_transfer());
  if (const Field delay = field["input_delay"]) {
    if (!model.transfer().empty()) delay.fail("is for state-space models: use extra_delay, or give the true transfer");
    const std::vector<double> delays = delay.list(sizes.inputs);
    model.mutable_input_delay()->Assign(delays.begin(), delays.end());
  }
  stretch_lags(field["lag_factor"], model);
  add_delays(field["extra_delay"].list(sizes.inputs), model);
  return model.SerializeAsString() == given.SerializeAsString() ? std::nullopt : std::optional(model);
}

std::vector<double> read_periods(const Field& field, const Size& sensors) {
  std::vector<double> periods = field.list(sensors);
  const auto is_count = [](double period) { return period >= 1 && period == std::floor(period); };
  if (!std::ranges::all_of(periods, is_count)) field.fail("must hold whole numbers of samples, from 1");
  return periods;
}

Profiles read_profiles_of(const Field& field, const std::filesystem::path& folder, const v1::Plant& plant) {
  if (!field) return {};
  const std::filesystem::path path = folder / field.text();
  try {
    return read_profiles(path, plant);
  } catch (const InputError& error) {
    field.fail(fmt::format("has a fault: {}", error.what()));
  }
}

Scenario read_scenario(const Field& root, const std::filesystem::path& folder, const v1::Plant& plant) {
  root.required("give at least its steps")
      .section({"description", "steps", "duration", "state", "previous_input", "events", "profiles", "preview", "noise",
                "measured_every", "true_plant"});
  const v1::Model& model = plant.model();
  const Sizes sizes(plant);
  Scenario scenario;
  scenario.description = root["description"].text();
  const std::optional<std::uint32_t> steps = read_steps(root["steps"], root["duration"], model);
  if (steps == 0U) root[root["steps"] ? "steps" : "duration"].fail("must be positive");
  scenario.state = root["state"].list(sizes.states);
  scenario.previous_input = root["previous_input"].list(sizes.inputs);

  for (const Field& field : root["events"].items()) {
    const std::uint32_t step = scenario.events.emplace_back(read_event(field, plant, sizes)).step;
    if (steps && step >= *steps) {
      field.fail(fmt::format("is at step {}, but the run has {}", step, counted(*steps, "step")));
    }
  }
  std::ranges::stable_sort(scenario.events, {}, &Scenario::Event::step);
  scenario.profiles = read_profiles_of(root["profiles"], folder, plant);
  if (root["preview"]) scenario.preview = root["preview"].whole_number(kMaxPreview);
  const std::uint32_t last_event = std::max(scenario.events.empty() ? 0 : scenario.events.back().step,
                                            scenario.profiles.steps.empty() ? 0 : scenario.profiles.steps.back());
  scenario.steps = steps.value_or(std::min(last_event + scenario.steps, kMaxSteps));

  const Field noise = root["noise"].section({"seed", "measurement", "process"});
  if (const Field seed = noise["seed"]) scenario.seed = seed.whole_number(std::numeric_limits<std::uint64_t>::max());
  scenario.measurement_noise =
      read_deviations(noise["measurement"], has_estimator(plant) ? sizes.outputs : sizes.states);
  scenario.process_noise = read_deviations(noise["process"], sizes.states);

  scenario.measured_every = read_periods(root["measured_every"], sensors_of(plant));

  const Field true_plant = root["true_plant"].section(
      {"A", "B", "Bd", "input_delay", "transfer", "disturbance_transfer", "input_gain", "lag_factor", "extra_delay"});
  scenario.true_model = read_true_model(true_plant, model, sizes);
  scenario.input_gain = true_plant["input_gain"].list(sizes.inputs);
  return scenario;
}

}  // namespace

Scenario read_scenario_file(const std::filesystem::path& path, const v1::Plant& plant) {
  try {
    const Document document(decode(read_bytes(path)));
    Origin origin{path.parent_path(), {}};
    return read_scenario(Field(document, "the scenario", origin), path.parent_path(), plant);
  } catch (const InputError& error) {
    throw error.in(path);
  }
}

}  // namespace clqr::cli
