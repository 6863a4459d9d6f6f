#include "client/cli/output/design.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "client/cli/output/reply.h"
#include "client/cli/output/responses.h"
#include "client/cli/output/table.h"
#include "client/src/files/plant_view.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

constexpr std::size_t kLargestPShown = 8;
constexpr std::size_t kMostGainsShown = 400;

// A mode that is gone after a sample or two is of no interest, and rounding scatters those of dead time.
constexpr std::size_t kMostTimeConstants = 6;
constexpr double kLeastShareOfSlowest = 0.05;

// A row for each of the matrix's columns, since a plant has more states than a terminal has room for side by side.
std::string by_columns(const v1::Matrix& matrix, std::vector<std::string> row_names,
                       const std::vector<std::string>& column_names) {
  row_names.insert(row_names.begin(), "");
  Table table(std::move(row_names));
  for (std::size_t j = 0; j < matrix.columns(); ++j) {
    std::vector<std::string> row{column_names.at(j)};
    for (std::size_t i = 0; i < matrix.rows(); ++i) row.push_back(brief(row_of(matrix, i)[j]));
    table.add(std::move(row));
  }
  return table.text();
}

std::string time_constant_text(const v1::Pole& pole, const v1::Model& model) {
  const double steps = -1 / std::log(std::hypot(pole.real(), pole.imaginary()));
  return model.has_sample_time() ? duration_text(steps * model.sample_time()) : fmt::format("{:.4g} steps", steps);
}

std::string slowest_text(const google::protobuf::RepeatedPtrField<v1::Pole>& poles, const v1::Model& model) {
  const auto rate = [](const v1::Pole& pole) { return -std::log(std::hypot(pole.real(), pole.imaginary())); };
  std::vector<std::string> texts;
  for (const v1::Pole& pole : poles) {
    if (texts.size() == kMostTimeConstants || kLeastShareOfSlowest * rate(pole) > rate(poles[0])) break;
    if (pole.imaginary() >= 0) texts.push_back(time_constant_text(pole, model));
  }
  return texts.empty() ? "none" : fmt::format("{}", fmt::join(texts, ", "));
}

std::string gains_text(const v1::Session& session, const Names& names) {
  std::vector<std::string> header{""};
  header.insert(header.end(), names.input.begin(), names.input.end());
  header.insert(header.end(), names.disturbance.begin(), names.disturbance.end());
  if (names.output.size() * (header.size() - 1) > kMostGainsShown) return "Steady-state gains: shown by --json\n";
  const v1::Model& model = session.plant().model();
  const double unit = seconds_per_unit(model);
  const char* per = !model.has_sample_time() ? "step" : unit == 1 ? "s" : unit == 60 ? "min" : "h";
  Table table(std::move(header));
  for (std::size_t i = 0; const std::vector<Gain>& gains : steady_gains(session.design())) {
    std::vector<std::string> row{names.output[i++]};
    for (const auto& [integrations, value] : gains) {
      const double slope = model.has_sample_time() ? value / model.sample_time() : value;
      row.push_back(integrations == 0   ? brief(value)
                    : integrations == 1 ? fmt::format("{} per {}", brief(slope), per)
                                        : "accelerates");
    }
    table.add(std::move(row));
  }
  return "Steady-state gains\n" + table.text();
}

std::string poles_text(const v1::Design& design) {
  Table table({"pole", "magnitude", "time constant"}, 0);
  for (const v1::Pole& pole : design.poles()) {
    if (pole.imaginary() < 0) continue;
    const double magnitude = std::hypot(pole.real(), pole.imaginary());
    table.add({brief(pole.real()) + (pole.imaginary() > 0 ? fmt::format(" ± {}i", brief(pole.imaginary())) : ""),
               brief(magnitude), time_constant_text(pole, design.model())});
  }
  return table.text();
}

// On states that the user did not give, the gain would mean nothing to them.
std::string regulator_text(const v1::Design& design, const Names& names) {
  if (design.model().a().rows() != names.state.size()) {
    return "Closed loop, slowest time constants: " + slowest_text(design.poles(), design.model()) + '\n';
  }
  std::vector<std::string> error = names.state;
  if (design.remembers_input()) {
    for (const std::string& input : names.input) error.push_back("previous " + input);
  }
  std::string text =
      "Gain K while no limit binds (u = Kx, about the target)\n" + by_columns(design.k(), names.input, error);
  text += error.size() <= kLargestPShown ? "\nCost to go P\n" + by_columns(design.p(), error, error)
                                         : fmt::format("\nCost to go P: {0} by {0}, shown by --json\n", error.size());
  return text + "\nClosed loop\n" + poles_text(design);
}

}  // namespace

std::string design_as_json(const v1::Session& session) {
  const Names names(session.plant());
  JsonWriter json;
  json.begin_object().field("name", session.plant().name()).key("names").begin_object();
  json.key("state").list(names.state).key("input").list(names.input).key("output").list(names.output);
  json.key("disturbance").list(names.disturbance).end_object();
  write_fields(json, session.design()).key("gains").begin_list();
  for (const std::vector<Gain>& row : steady_gains(session.design())) {
    json.begin_list();
    for (const Gain& gain : row) json.value(gain.integrations == 0 ? gain.value : NAN);
    json.end_list();
  }
  json.end_list().key("target");
  session.has_target() ? write_message(json, session.target()) : json.null();
  return json.key("warnings").list(session.warnings()).end_object().text() + '\n';
}

std::string design_as_text(const v1::Session& session) {
  const v1::Design& design = session.design();
  const Names names(session.plant());
  std::string text = fmt::format("{} is valid: {}, {}, {}", printable(session.plant().name()),
                                 counted(design.model().a().rows(), "state"), counted(names.input.size(), "input"),
                                 counted(names.output.size(), "output"));
  if (design.model().has_sample_time()) text += ", sampled every " + duration_text(design.model().sample_time());
  text += "\n\n" + gains_text(session, names) + '\n' + regulator_text(design, names);
  if (has_estimator(session.plant())) {
    text += "Estimator, slowest time constants: " + slowest_text(design.filter().poles(), design.model()) + '\n';
  }
  if (session.has_target()) text += '\n' + target_text(session.target(), names);
  for (const std::string& warning : session.warnings()) text += fmt::format("\nWarning: {}\n", printable(warning));
  return text;
}

}  // namespace clqr::cli
