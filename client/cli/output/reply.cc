#include "client/cli/output/reply.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "client/cli/output/table.h"
#include "client/src/files/keys.h"
#include "client/src/files/text.h"
#include "client/src/files/whole_model.h"

namespace clqr::cli {
namespace {

// With more states than this, the plan is shown by its outputs, if they are fewer.
constexpr std::size_t kMostStatesShown = 12;

std::string named_values(const std::vector<std::string>& names, std::span<const double> values) {
  std::vector<std::string> pairs;
  for (std::size_t i = 0; i < std::min(names.size(), values.size()); ++i) {
    pairs.push_back(fmt::format("{} = {}", printable(names[i]), brief(values[i])));
  }
  return fmt::format("{}", fmt::join(pairs, ", "));
}

std::string limits_text(const google::protobuf::RepeatedPtrField<v1::LimitSide>& limits) {
  std::vector<std::string> texts;
  for (const v1::LimitSide& limit : limits) texts.push_back(limit_text(limit));
  return fmt::format("{}", fmt::join(texts, ", "));
}

std::string held_text(const v1::Reply& reply) {
  if (reply.law().held().empty()) return "";
  return fmt::format("Held from step {} on: {}\n", reply.horizon(), limits_text(reply.law().held()));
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

std::string plan_text(const v1::Reply& reply, const v1::Session& session, const Names& names) {
  if (reply.inputs().rows() == 0) return "";
  const WholeModel model(session.plant(), session.design());
  const bool by_outputs = has_estimator(session.plant()) ||
                          (names.state.size() > kMostStatesShown && names.output.size() < names.state.size());
  std::vector<std::string> header = by_outputs ? names.output : names.state;
  header.insert(header.begin(), "step");
  header.insert(header.end(), names.input.begin(), names.input.end());
  Table table(header, 0);
  for (std::size_t i = 0; i < reply.states().rows(); ++i) {
    std::vector<std::string> row{std::to_string(i)};
    const std::span<const double> state = row_of(reply.states(), i);
    for (const double value : by_outputs ? model.planned_outputs(state, reply)
                                         : std::vector(state.begin(), state.begin() + names.state.size())) {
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

std::string word_for(v1::Status status) { return files::word_for(*v1::Status_descriptor(), status, /*capitals=*/true); }
std::string word_for(v1::LimitKind kind) { return files::word_for(*v1::LimitKind_descriptor(), kind); }
std::string word_for(v1::Side side) { return files::word_for(*v1::Side_descriptor(), side); }

std::string limit_text(const v1::LimitSide& limit) {
  return fmt::format("{} {} {}", word_for(limit.kind()), printable(limit.name()), word_for(limit.side()));
}

std::string target_text(const v1::Target& target, const Names& names) {
  std::string text = fmt::format("Target: {}\nSteady input: {}\n", named_values(names.output, span_of(target.output())),
                                 named_values(names.input, span_of(target.input())));
  if (target.reached()) return text;
  if (target.limited_by().empty()) return text + "No steady state of the model has the setpoint's outputs.\n";
  return text + fmt::format("The setpoint is out of reach. In the way: {}\n", limits_text(target.limited_by()));
}

std::string reply_as_json(const v1::Reply& reply) {
  JsonWriter json;
  return write_message(json, reply).text() + '\n';
}

std::string headline(const v1::Reply& reply) {
  return fmt::format("{}: cost {}, horizon {}, {} in {}", word_for(reply.status()), brief(reply.cost()),
                     reply.horizon(), counted(reply.iterations(), "iteration"), duration_text(reply.solve_seconds()));
}

std::string reply_as_text(const v1::Reply& reply, const v1::Session& session) {
  const Names names(session.plant());
  return fmt::format("{}\n{}{}\nInput: {}\n{}{}{}{}", headline(reply), printable(reply.message()),
                     reply.message().empty() ? "" : "\n", named_values(names.input, span_of(reply.input())),
                     target_text(reply.target(), names), held_text(reply), violations_text(reply),
                     plan_text(reply, session, names));
}

}  // namespace clqr::cli
