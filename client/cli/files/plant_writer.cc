// Writes a plant with the shorthands that a person would use.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "client/cli/files/json_writer.h"
#include "client/cli/files/plant_file.h"
#include "client/cli/files/plant_view.h"

namespace clqr::cli {
namespace {

// One value of the file. It is absent if it has neither text nor parts.
struct Value {
  std::string key;           // Empty in a list.
  std::string text;          // All of it on one line, valid in JSON and in YAML;
  std::vector<Value> parts;  // or its parts, one to a line.
};

using Numbers = std::span<const double>;

Value group(std::string key, std::vector<Value> parts) {
  std::erase_if(parts, [](const Value& part) { return part.text.empty() && part.parts.empty(); });
  return {std::move(key), {}, std::move(parts)};
}

Value text(std::string key, std::string_view content) {
  return {std::move(key), content.empty() ? "" : json_string(content), {}};
}

std::string spelt(double number) {
  if (!std::isfinite(number)) return "null";
  std::string digits = fmt::format("{}", number);
  // YAML 1.1 takes 1e-05 for text.
  const std::size_t exponent = digits.find('e');
  if (exponent != std::string::npos && digits.find('.') == std::string::npos) digits.insert(exponent, ".0");
  return digits;
}

Value number(std::string key, bool present, double value) { return {std::move(key), present ? spelt(value) : "", {}}; }

template <class Range, class Spell>
Value list(std::string key, const Range& items, Spell spell) {
  std::vector<std::string> texts;
  texts.reserve(items.size());
  for (const auto& item : items) texts.push_back(spell(item));
  return {std::move(key), texts.empty() ? "" : fmt::format("[{}]", fmt::join(texts, ", ")), {}};
}

Value list(std::string key, Numbers numbers) { return list(std::move(key), numbers, spelt); }

Value list_or_number(std::string key, Numbers numbers) {
  const bool uniform = !numbers.empty() && std::isfinite(numbers[0]) &&
                       std::ranges::all_of(numbers, [&](double value) { return value == numbers[0]; });
  return uniform ? number(std::move(key), true, numbers[0]) : list(std::move(key), numbers);
}

Value matrix(std::string key, const v1::Matrix& m) {
  std::vector<Value> rows;
  rows.reserve(m.rows());
  for (std::size_t i = 0; i < m.rows(); ++i) rows.push_back(list("", row_of(m, i)));
  return group(std::move(key), std::move(rows));
}

Value weight(std::string key, const v1::Matrix& m) {
  std::vector<double> diagonal;
  for (int i = 0; i < m.values_size(); ++i) {
    if (i % (m.columns() + 1) == 0) {
      diagonal.push_back(m.values(i));
    } else if (m.values(i) != 0) {
      return matrix(std::move(key), m);
    }
  }
  return list_or_number(std::move(key), diagonal);
}

Value bounds(std::string key, const v1::Bounds& b, std::vector<Value> parts = {}) {
  parts.insert(parts.end(), {list_or_number("min", span_of(b.min())), list_or_number("max", span_of(b.max())),
                             list_or_number("soft", span_of(b.soft()))});
  return group(std::move(key), std::move(parts));
}

Value limits(const v1::Limits& l) {
  std::vector<Value> linear;
  for (const v1::LinearLimit& limit : l.linear()) {
    linear.push_back(
        bounds("", limit.bounds(),
               {text("name", limit.name()), matrix("state", limit.state()), matrix("input", limit.input())}));
  }
  return group("limits", {bounds("state", l.state()), bounds("input", l.input()), bounds("input_rate", l.input_rate()),
                          bounds("output", l.output()), group("linear", std::move(linear))});
}

Value document(const v1::Plant& plant) {
  const v1::Model& model = plant.model();
  const v1::Names& names = plant.names();
  const v1::Cost& cost = plant.cost();
  const v1::TargetOptions& target = plant.target();
  const v1::SolverOptions& solver = plant.solver();
  const char* method = solver.method() == v1::METHOD_AFBS ? "afbs" : "auto";

  std::vector<Value> parts;
  parts.push_back(text("name", plant.name()));
  parts.push_back(text("description", plant.description()));
  parts.push_back(
      group("model", {text("time", model.time() == v1::TIME_BASE_CONTINUOUS ? "continuous" : "discrete"),
                      number("sample_time", model.has_sample_time(), model.sample_time()), matrix("A", model.a()),
                      matrix("B", model.b()), matrix("C", model.c()), matrix("Bd", model.bd())}));
  parts.push_back(group("names", {list("state", names.state(), json_string), list("input", names.input(), json_string),
                                  list("output", names.output(), json_string)}));
  parts.push_back(group("operating_point", {list("state", span_of(plant.operating_point().state())),
                                            list("input", span_of(plant.operating_point().input()))}));
  parts.push_back(group("cost", {weight("Q", cost.q()), weight("R", cost.r()), weight("output", cost.output()),
                                 weight("move", cost.move()), matrix("cross", cost.cross())}));
  parts.push_back(limits(plant.limits()));
  parts.push_back(list("setpoint", values_of(plant.setpoint())));
  parts.push_back(group("target", {list("rank", target.rank(), spelt), list("weight", span_of(target.weight())),
                                   number("margin", target.has_margin(), target.margin())}));
  parts.push_back(number("offset_free", plant.has_offset_free(), plant.offset_free()));
  parts.push_back(group("solver", {text("method", solver.method() == v1::METHOD_UNSPECIFIED ? "" : method),
                                   number("time_limit", solver.has_time_limit(), solver.time_limit())}));
  return group("", std::move(parts));
}

// `lead` starts the first line, and `indent` the others.
void write_yaml(const Value& value, std::string lead, const std::string& indent, std::string& out) {
  for (const Value& part : value.parts) {
    const std::string start = std::exchange(lead, indent) + (part.key.empty() ? "-" : part.key + ":");
    if (part.parts.empty()) {
      out += fmt::format("{} {}\n", start, part.text);
    } else {
      write_yaml(part, part.key.empty() ? start + " " : fmt::format("{}\n{}  ", start, indent), indent + "  ", out);
    }
  }
}

void write_json(const Value& value, const std::string& indent, std::string& out) {
  if (!value.key.empty()) out += json_string(value.key) + ": ";
  out += value.text;
  if (value.parts.empty()) return;
  const bool is_list = value.parts.front().key.empty();
  out += is_list ? '[' : '{';
  for (const Value& part : value.parts) {
    out += fmt::format("{}\n{}  ", &part == &value.parts.front() ? "" : ",", indent);
    write_json(part, indent + "  ", out);
  }
  out += fmt::format("\n{}{}", indent, is_list ? ']' : '}');
}

}  // namespace

std::string plant_as_yaml(const v1::Plant& plant) {
  std::string out;
  write_yaml(document(plant), "", "", out);
  return out;
}

std::string plant_as_json(const v1::Plant& plant) {
  std::string out;
  write_json(document(plant), "", out);
  return out + '\n';
}

}  // namespace clqr::cli
