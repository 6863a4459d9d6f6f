#include "client/cli/files/sample_reader.h"

#include <fmt/format.h>

#include <limits>
#include <utility>

#include "client/cli/files/csv.h"
#include "client/cli/files/input_error.h"
#include "client/cli/files/log_columns.h"
#include "client/cli/files/plant_fields.h"

namespace clqr::cli {
namespace {

constexpr int kMaxLinesAboveHeader = 100;
constexpr int kMaxLinesInRow = 100;

void fill(google::protobuf::RepeatedField<double>& numbers, const Field& field) {
  const std::vector<double> values = field.list();
  numbers.Add(values.begin(), values.end());
}

InputError no_header(const std::vector<std::string>& missing) {
  return InputError(fmt::format("no header names every state: there is no column {}", fmt::join(missing, ", ")));
}

}  // namespace

void parse_sample(std::string_view line, v1::Sample& sample) {
  if (!trim(line).starts_with('{')) {
    throw InputError(fmt::format(R"(a sample is a JSON object on one line, such as {{"state": [1, 0]}}, not {})",
                                 cited(trim(line))));
  }
  const Document document(line);
  Origin origin;
  const Field root(document, "the sample", origin);
  if (const Field sequence = root["sequence"]) {
    sample.set_sequence(sequence.whole_number(std::numeric_limits<std::uint64_t>::max()));
  }
  root.section(
      {"state", "previous_input", "setpoint", "disturbance", "sequence", "method", "time_limit", "cold", "plan_steps"});
  fill(*sample.mutable_state(), root["state"].required("every sample needs the measured state"));
  fill(*sample.mutable_previous_input(), root["previous_input"]);
  fill(*sample.mutable_disturbance(), root["disturbance"]);
  if (const auto setpoint = root["setpoint"].list_with_gaps(std::nullopt, false); !setpoint.empty()) {
    *sample.mutable_setpoint() = as_setpoint(setpoint);
  }
  sample.set_method(read_method(root["method"]));
  if (const Field time_limit = root["time_limit"]) sample.set_time_limit(time_limit.number());
  if (const Field cold = root["cold"]) sample.set_cold(cold.boolean());
  if (const Field steps = root["plan_steps"]) {
    sample.set_plan_steps(steps.whole_number(std::numeric_limits<std::uint32_t>::max()));
  }
}

SampleReader::SampleReader(Names names) : names_(std::move(names)), lines_("-") {}

SampleReader::SampleReader(Names names, const std::filesystem::path& log)
    : names_(std::move(names)), lines_(log), first_line_(false) {
  std::string separators(kCsvSeparators);
  std::vector<std::string> missing = names_.state;
  try {
    while (!log_ && lines_.line() < kMaxLinesAboveHeader) {
      const std::optional<std::string> line = next_filled_line();
      if (!line) break;
      if (const std::optional<char> declared = declared_separator(*line)) separators = *declared;
      log_ = LogColumns::from_header(*line, separators, names_, missing);
    }
  } catch (const InputError& error) {
    throw InputError(error.what(), lines_.line()).in(log);
  }
  if (!log_) throw no_header(missing).in(log);
}

SampleReader::~SampleReader() = default;

std::optional<std::string> SampleReader::next_filled_line() {
  std::optional<std::string> line = lines_.next();
  while (line && trim(*line).empty()) line = lines_.next();
  return line;
}

bool SampleReader::next(v1::Sample& sample) {
  sample.Clear();
  for (std::optional<std::string> line = next_filled_line(); line; line = next_filled_line()) {
    if (log_) {
      for (int count = 1; count < kMaxLinesInRow && ends_in_quotes(*line, log_->separator()); ++count) {
        *line += '\n' + lines_.next().value_or("\"");
      }
      if (log_->read_row(*line, sample)) return true;
      continue;
    }
    if (std::exchange(first_line_, false) && !trim(*line).starts_with('{')) {
      std::vector<std::string> missing = names_.state;
      log_ = LogColumns::from_header(*line, kCsvSeparators, names_, missing);
      if (log_) continue;
      if (missing.size() < names_.state.size()) throw no_header(missing);
    }
    parse_sample(*line, sample);
    return true;
  }
  return false;
}

}  // namespace clqr::cli
