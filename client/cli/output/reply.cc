#include "client/cli/output/reply.h"

#include <fmt/format.h>

#include "client/cli/files/plant_view.h"
#include "client/cli/files/text.h"
#include "client/cli/output/table.h"

namespace clqr::cli {
namespace {

// With more states than this, the plan is shown by its outputs, if they are fewer.
constexpr std::size_t kMostStatesShown = 12;

std::string without(std::string_view prefix, const std::string& name) {
  return name.starts_with(prefix) ? name.substr(prefix.size()) : "UNKNOWN";
}

void write_target(JsonWriter& json, const v1::Target& target) {
  json.begin_object();
  json.key("state").list(target.state()).key("input").list(target.input()).key("output").list(target.output());
  json.field("reached", target.reached()).key("limited_by").begin_list();
  for (const v1::LimitSide& limit : target.limited_by()) write_limit(json, limit);
  json.end_list().end_object();
}

void write_violation(JsonWriter& json, const v1::Violation& violation) {
  write_limit(json.begin_object().key("limit"), violation.limit());
  json.field("step", violation.step()).field("amount", violation.amount());
  json.field("first_step", violation.first_step()).field("last_step", violation.last_step()).end_object();
}

std::string named_values(const std::vector<std::string>& names, std::span<const double> values) {
  std::vector<std::string> pairs;
  for (std::size_t i = 0; i < std::min(names.size(), values.size()); ++i) {
    pairs.push_back(fmt::format("{} = {}", printable(names[i]), brief(values[i])));
  }
  return fmt::format("{}", fmt::join(pairs, ", "));
}

std::string target_text(const v1::Target& target, const Names& names) {
  std::string text = fmt::format("Target: {}\n", named_values(names.output, span_of(target.output())));
  if (target.reached()) return text;
  std::vector<std::string> limits;
  for (const v1::LimitSide& limit : target.limited_by()) limits.push_back(limit_text(limit));
  if (limits.empty()) return text + "No steady state of the model has the setpoint's outputs.\n";
  return text + fmt::format("The setpoint is out of reach. In the way: {}\n", fmt::join(limits, ", "));
}

std::string violations_text(const v1::Reply& reply) {
  if (reply.violations().empty()) return "";
  Table table({"limit", "steps", "worst at", "by"});
  for (const v1::Violation& v : reply.violations()) {
    table.add({limit_text(v.limit()), fmt::format("{} to {}", v.first_step(), v.last_step()), std::to_string(v.step()),
               brief(v.amount())});
  }
  return "\nViolations\n" + table.text();
}

std::string plan_text(const v1::Reply& reply, const v1::Model& model, const Names& names) {
  if (reply.inputs().rows() == 0) return "";
  const bool by_outputs = names.state.size() > kMostStatesShown && names.output.size() < names.state.size();
  std::vector<std::string> header = by_outputs ? names.output : names.state;
  header.insert(header.begin(), "step");
  header.insert(header.end(), names.input.begin(), names.input.end());
  Table table(header, 0);
  for (std::size_t i = 0; i < reply.states().rows(); ++i) {
    std::vector<std::string> row{std::to_string(i)};
    const std::span<const double> state = row_of(reply.states(), i);
    for (const double value : by_outputs ? outputs_at(model, state) : std::vector(state.begin(), state.end())) {
      row.push_back(brief(value));
    }
    if (i < reply.inputs().rows()) {
      for (const double value : row_of(reply.inputs(), i)) row.push_back(brief(value));
    }
    table.add(std::move(row));
  }
  return "\nPlan\n" + table.text();
}

}  // namespace

std::string word_for(v1::Status status) { return without("STATUS_", v1::Status_Name(status)); }
std::string word_for(v1::LimitKind kind) { return lower(without("LIMIT_KIND_", v1::LimitKind_Name(kind))); }
std::string word_for(v1::Side side) { return lower(without("SIDE_", v1::Side_Name(side))); }

std::string limit_text(const v1::LimitSide& limit) {
  return fmt::format("{} {} {}", word_for(limit.kind()), printable(limit.name()), word_for(limit.side()));
}

void write_limit(JsonWriter& json, const v1::LimitSide& limit) {
  json.begin_object().field("kind", word_for(limit.kind())).field("index", limit.index());
  json.field("name", limit.name()).field("side", word_for(limit.side())).end_object();
}

void write_matrix(JsonWriter& json, const v1::Matrix& matrix) {
  json.begin_list();
  for (std::size_t i = 0; i < matrix.rows(); ++i) json.list(row_of(matrix, i));
  json.end_list();
}

std::string reply_as_json(const v1::Reply& reply) {
  JsonWriter json;
  json.begin_object().field("status", word_for(reply.status())).field("message", reply.message());
  json.key("input").list(reply.input()).field("horizon", reply.horizon()).field("cost", reply.cost());
  json.field("iterations", reply.iterations())
      .field("warm", reply.warm())
      .field("solve_seconds", reply.solve_seconds());
  json.field("unrecoverable", reply.unrecoverable()).field("revision", reply.revision()).key("sequence");
  reply.has_sequence() ? json.value(reply.sequence()) : json.null();
  write_target(json.key("target"), reply.target());
  json.key("violations").begin_list();
  for (const v1::Violation& violation : reply.violations()) write_violation(json, violation);
  json.end_list();
  write_matrix(json.key("inputs"), reply.inputs());
  write_matrix(json.key("states"), reply.states());
  return json.end_object().text() + '\n';
}

std::string headline(const v1::Reply& reply) {
  return fmt::format("{}: cost {}, horizon {}, {} in {}", word_for(reply.status()), brief(reply.cost()),
                     reply.horizon(), counted(reply.iterations(), "iteration"), duration_text(reply.solve_seconds()));
}

std::string reply_as_text(const v1::Reply& reply, const v1::Session& session) {
  const Names names(session.plant());
  return fmt::format("{}\n{}{}\nInput: {}\n{}{}{}", headline(reply), printable(reply.message()),
                     reply.message().empty() ? "" : "\n", named_values(names.input, span_of(reply.input())),
                     target_text(reply.target(), names), violations_text(reply),
                     plan_text(reply, session.design().model(), names));
}

}  // namespace clqr::cli
