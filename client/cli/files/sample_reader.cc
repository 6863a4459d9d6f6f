#include "client/cli/files/sample_reader.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <limits>
#include <utility>

#include "client/src/files/message_reader.h"

namespace clqr::cli {
namespace {

constexpr int kMaxLinesAboveHeader = 100;

InputError no_header(const LogNames& names, const std::vector<std::string>& missing) {
  return InputError(
      fmt::format("no header names every {}: there is no column {}", names.kind(), fmt::join(missing, ", ")));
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
  read_message(root, sample);
}

SampleReader::SampleReader(const v1::Plant& plant, const std::filesystem::path& log, Note note)
    : names_(plant),
      sample_time_(seconds_per_sample(plant.model())),
      note_(std::move(note)),
      lines_(log.empty() ? "-" : log) {
  if (log.empty()) return;
  std::vector<std::string> missing = names_.measured();
  try {
    find_header(missing);
    if (std::error_code unknown; log_ && std::filesystem::is_regular_file(log, unknown)) log_->look_ahead();
  } catch (const InputError& error) {
    throw InputError(error.what(), lines_.line()).in(log);
  }
  if (!log_) throw no_header(names_, missing).in(log);
}

// A title may name them all too, so spaces separate a header's cells only if a row of numbers comes next.
void SampleReader::find_header(std::vector<std::string>& missing) {
  std::string separators(kCsvSeparators);
  std::string above;
  while (!log_ && lines_.line() < kMaxLinesAboveHeader) {
    std::optional<std::string> line = next_filled_line();
    if (!line) break;
    if (const std::optional<char> declared = declared_separator(*line)) separators = *declared;
    if (auto columns = LogColumns::from_header(*line, separators, names_, missing)) {
      log_.emplace(lines_, std::move(*columns), sample_time_, note_);
    } else if (is_heading(split_cells(*line, ' '))) {
      std::vector<std::string> lacking = names_.measured();
      if (LogColumns::from_header(*line, " ", names_, lacking)) above = *line;
    } else if (auto spaced = LogColumns::from_header(above, " ", names_, missing); spaced && spaced->is_row(*line)) {
      log_.emplace(lines_, std::move(*spaced), sample_time_, note_).put_back(std::move(*line));
    }
  }
}

std::optional<std::string> SampleReader::next_filled_line() {
  std::optional<std::string> line = lines_.next();
  while (line && trim(*line).empty()) line = lines_.next();
  return line;
}

bool SampleReader::next(v1::Sample& sample) {
  sample.Clear();
  sample.set_with_law(true);
  if (log_) return log_->next(sample);
  const std::optional<std::string> line = next_filled_line();
  if (!line) return false;
  if (std::exchange(first_line_, false) && !trim(*line).starts_with('{')) {
    std::vector<std::string> missing = names_.measured();
    if (auto columns = LogColumns::from_header(*line, std::string(kCsvSeparators) + ' ', names_, missing)) {
      return log_.emplace(lines_, std::move(*columns), sample_time_, note_).next(sample);
    }
    if (missing.size() < names_.measured().size()) throw no_header(names_, missing);
  }
  parse_sample(*line, sample);
  return true;
}

}  // namespace clqr::cli
