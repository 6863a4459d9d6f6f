#include "client/cli/output/design.h"

#include <fmt/core.h>

#include <cmath>

#include "client/cli/output/reply.h"
#include "client/cli/output/table.h"
#include "client/src/files/plant_view.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

constexpr std::size_t kLargestPShown = 8;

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

std::string poles_text(const v1::Design& design) {
  Table table({"pole", "magnitude", "time constant"}, 0);
  for (const v1::Pole& pole : design.poles()) {
    if (pole.imaginary() < 0) continue;
    const double magnitude = std::hypot(pole.real(), pole.imaginary());
    const double steps = -1 / std::log(magnitude);
    table.add({brief(pole.real()) + (pole.imaginary() > 0 ? fmt::format(" ± {}i", brief(pole.imaginary())) : ""),
               brief(magnitude),
               design.model().has_sample_time() ? duration_text(steps * design.model().sample_time())
                                                : fmt::format("{:.4g} steps", steps)});
  }
  return table.text();
}

}  // namespace

std::string design_as_json(const v1::Session& session) {
  const Names names(session.plant());
  JsonWriter json;
  json.begin_object().field("name", session.plant().name()).key("names").begin_object();
  json.key("state").list(names.state).key("input").list(names.input).key("output").list(names.output).end_object();
  write_fields(json, session.design()).key("target");
  session.has_target() ? write_message(json, session.target()) : json.null();
  return json.key("warnings").list(session.warnings()).end_object().text() + '\n';
}

std::string design_as_text(const v1::Session& session) {
  const v1::Design& design = session.design();
  const Names names(session.plant());
  std::vector<std::string> error = names.state;
  if (design.remembers_input()) {
    for (const std::string& input : names.input) error.push_back("previous " + input);
  }

  std::string text =
      fmt::format("{} is valid: {}, {}, {}", printable(session.plant().name()), counted(names.state.size(), "state"),
                  counted(names.input.size(), "input"), counted(names.output.size(), "output"));
  if (design.model().has_sample_time()) text += ", sampled every " + duration_text(design.model().sample_time());
  text += "\n\nGain K while no limit binds (u = Kx, about the target)\n" + by_columns(design.k(), names.input, error);
  text += error.size() <= kLargestPShown ? "\nCost to go P\n" + by_columns(design.p(), error, error)
                                         : fmt::format("\nCost to go P: {0} by {0}, shown by --json\n", error.size());
  text += "\nClosed loop\n" + poles_text(design);
  if (session.has_target()) text += '\n' + target_text(session.target(), names);
  for (const std::string& warning : session.warnings()) text += fmt::format("\nWarning: {}\n", printable(warning));
  return text;
}

}  // namespace clqr::cli
