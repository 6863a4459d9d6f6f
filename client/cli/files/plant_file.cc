#include "client/cli/files/plant_file.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "client/cli/files/plant_fields.h"
#include "client/cli/files/text.h"

namespace clqr::cli {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

using Numbers = google::protobuf::RepeatedField<double>;

void fill(Numbers& numbers, const std::vector<double>& values) { numbers.Add(values.begin(), values.end()); }

// An absent part stays absent in the message, so that equal plants give equal messages.
template <class Parent, class Part>
void set(Parent& parent, Part* (Parent::*part)(), Part value) {
  if (value.ByteSizeLong() > 0) *(parent.*part)() = std::move(value);
}

v1::Model read_model(const Field& field) {
  if (field["D"]) field["D"].fail("is not supported: the outputs are y = C x, with no feedthrough");
  field.required("a plant needs its time, A and B").section({"time", "sample_time", "A", "B", "C", "Bd"});
  v1::Model model;
  const bool discrete = field["time"].required("say discrete or continuous").choice({"discrete", "continuous"}) == 0;
  model.set_time(discrete ? v1::TIME_BASE_DISCRETE : v1::TIME_BASE_CONTINUOUS);
  if (const Field sample_time = field["sample_time"]) model.set_sample_time(sample_time.number());

  *model.mutable_a() = field["A"].square_matrix();
  if (model.a().rows() == 0) field["A"].fail("is missing: give the state matrix as a list of rows");
  const Size states = rows_of_a(model);
  *model.mutable_b() = field["B"].matrix_with_rows(states);
  if (model.b().rows() == 0) field["B"].fail("is missing: give the input matrix as a list of rows");
  set(model, &v1::Model::mutable_c, field["C"].matrix_with_columns(states));
  set(model, &v1::Model::mutable_bd, field["Bd"].matrix_with_rows(states));
  return model;
}

v1::Names read_names(const Field& field) {
  field.section({"state", "input", "output"});
  v1::Names names;
  for (const Field& name : field["state"].items()) names.add_state(name.text());
  for (const Field& name : field["input"].items()) names.add_input(name.text());
  for (const Field& name : field["output"].items()) names.add_output(name.text());
  return names;
}

v1::OperatingPoint read_operating_point(const Field& field, const Sizes& sizes) {
  field.section({"state", "input"});
  v1::OperatingPoint point;
  fill(*point.mutable_state(), field["state"].list(sizes.states));
  fill(*point.mutable_input(), field["input"].list(sizes.inputs));
  return point;
}

v1::Cost read_cost(const Field& field, const Sizes& sizes) {
  field.section({"Q", "R", "output", "move", "cross"});
  v1::Cost cost;
  set(cost, &v1::Cost::mutable_q, field["Q"].weight(sizes.states));
  set(cost, &v1::Cost::mutable_r, field["R"].weight(sizes.inputs));
  set(cost, &v1::Cost::mutable_output, field["output"].weight(sizes.outputs));
  set(cost, &v1::Cost::mutable_move, field["move"].weight(sizes.inputs));
  set(cost, &v1::Cost::mutable_cross, field["cross"].matrix_with_rows(sizes.states));
  return cost;
}

v1::Bounds read_bounds(const Field& field, Size size) {
  v1::Bounds bounds;
  for (const auto value : field["min"].list_with_gaps(size, true)) bounds.add_min(value.value_or(-kInfinity));
  for (const auto value : field["max"].list_with_gaps(size, true)) bounds.add_max(value.value_or(kInfinity));
  for (const auto value : field["soft"].list_with_gaps(size, true)) bounds.add_soft(value.value_or(kInfinity));
  return bounds;
}

v1::LinearLimit read_linear_limit(const Field& field, const Sizes& sizes) {
  field.section({"name", "state", "input", "min", "max", "soft"});
  v1::LinearLimit limit;
  limit.set_name(field["name"].text());
  set(limit, &v1::LinearLimit::mutable_state, field["state"].matrix_with_columns(sizes.states));
  set(limit, &v1::LinearLimit::mutable_input, field["input"].matrix_with_columns(sizes.inputs));
  const std::size_t rows = limit.has_state() ? limit.state().rows() : limit.input().rows();
  if (rows == 0) field.fail("needs a state matrix, an input matrix, or both");
  set(limit, &v1::LinearLimit::mutable_bounds, read_bounds(field, {rows, "row", "the limit"}));
  return limit;
}

v1::Limits read_limits(const Field& field, const Sizes& sizes) {
  field.section({"state", "input", "input_rate", "output", "linear"});
  const auto bounds = [&](std::string_view key, Size size) {
    return read_bounds(field[key].section({"min", "max", "soft"}), size);
  };
  v1::Limits limits;
  set(limits, &v1::Limits::mutable_state, bounds("state", sizes.states));
  set(limits, &v1::Limits::mutable_input, bounds("input", sizes.inputs));
  set(limits, &v1::Limits::mutable_input_rate, bounds("input_rate", sizes.inputs));
  set(limits, &v1::Limits::mutable_output, bounds("output", sizes.outputs));
  std::size_t values = 0;  // Each limit may name a large file.
  for (const Field& item : field["linear"].items()) {
    const v1::LinearLimit& limit = *limits.add_linear() = read_linear_limit(item, sizes);
    values += limit.state().values_size() + limit.input().values_size();
    if (values > kMaxValues) field["linear"].fail("has more than " + std::to_string(kMaxValues) + " values");
  }
  return limits;
}

v1::TargetOptions read_target(const Field& field, const Sizes& sizes) {
  field.section({"rank", "weight", "margin"});
  v1::TargetOptions target;
  for (const double rank : field["rank"].list(sizes.outputs)) {
    if (rank < 1 || rank > std::numeric_limits<std::int32_t>::max() || rank != std::floor(rank)) {
      field["rank"].fail("must hold whole numbers from 1");
    }
    target.add_rank(static_cast<std::uint32_t>(rank));
  }
  fill(*target.mutable_weight(), field["weight"].list(sizes.outputs));
  if (const Field margin = field["margin"]) target.set_margin(margin.number());
  return target;
}

v1::SolverOptions read_solver(const Field& field) {
  field.section({"method", "time_limit"});
  v1::SolverOptions solver;
  solver.set_method(read_method(field["method"]));
  if (const Field time_limit = field["time_limit"]) solver.set_time_limit(time_limit.number());
  return solver;
}

v1::Plant read_plant(const Field& root) {
  root.required("`clqr init` writes one to start from")
      .section({"name", "description", "model", "names", "operating_point", "cost", "limits", "setpoint", "target",
                "offset_free", "solver"});
  v1::Plant plant;
  plant.set_name(root["name"].text());
  plant.set_description(root["description"].text());
  *plant.mutable_model() = read_model(root["model"]);
  const Sizes sizes(plant.model());
  set(plant, &v1::Plant::mutable_names, read_names(root["names"]));
  set(plant, &v1::Plant::mutable_operating_point, read_operating_point(root["operating_point"], sizes));
  set(plant, &v1::Plant::mutable_cost, read_cost(root["cost"], sizes));
  set(plant, &v1::Plant::mutable_limits, read_limits(root["limits"], sizes));
  set(plant, &v1::Plant::mutable_setpoint, as_setpoint(root["setpoint"].list_with_gaps(sizes.outputs, false)));
  set(plant, &v1::Plant::mutable_target, read_target(root["target"], sizes));
  if (const Field gain = root["offset_free"]; gain && !gain.is_word("off") && !gain.is_word("false")) {
    plant.set_offset_free(gain.number());
  }
  set(plant, &v1::Plant::mutable_solver, read_solver(root["solver"]));
  return plant;
}

std::string shown(const std::filesystem::path& path) {
  return path == "-" ? "standard input" : printable(path.native());
}

}  // namespace

Sizes::Sizes(const v1::Model& model)
    : states(rows_of_a(model)),
      inputs{model.b().columns(), "input", "model.B"},
      outputs(model.c().rows() > 0 ? Size{model.c().rows(), "output", "model.C"} : Size{states.count, "output"}),
      disturbances{model.bd().columns(), "measured disturbance"} {}

void check_size(std::string_view flag, std::size_t count, Size size) {
  if (count == 0 || count == size.count) return;
  throw InputError(std::string(flag) + " has " + counted(count, "entry") + ", but the plant has " +
                   counted(size.count, size.noun));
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

v1::Method read_method(const Field& field) {
  if (!field) return v1::METHOD_UNSPECIFIED;
  return field.choice({"auto", "afbs"}) == 0 ? v1::METHOD_AUTO : v1::METHOD_AFBS;
}

std::string PlantFile::locate(std::string_view message) const {
  std::string_view field = message.substr(0, message.find_first_of(" :,"));
  while (!field.empty() && !lines.contains(field)) {
    const std::size_t part = field.find_last_of(".[");
    field = field.substr(0, part == std::string_view::npos ? 0 : part);
  }
  return InputError(std::string(message), field.empty() ? 0 : lines.find(field)->second).in(path).what();
}

PlantFile read_plant_file(const std::filesystem::path& path) {
  std::string bytes;
  try {
    bytes = read_bytes(path);
  } catch (const InputError& error) {
    throw error.in(shown(path));
  }
  return parse_plant_file(bytes, path, path.parent_path());
}

PlantFile parse_plant_file(std::string_view bytes, const std::filesystem::path& path,
                           const std::optional<std::filesystem::path>& folder) {
  try {
    const Document document(decode(bytes));
    Origin origin{folder, {}};
    v1::Plant plant = read_plant(Field(document, "the plant file", origin));
    if (plant.name().empty() && path != "-") plant.set_name(printable(path.stem().native()));
    return {std::move(plant), shown(path), std::move(origin.lines)};
  } catch (const InputError& error) {
    throw error.in(shown(path));
  }
}

}  // namespace clqr::cli
