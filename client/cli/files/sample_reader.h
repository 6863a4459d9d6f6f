#pragma once

#include <filesystem>
#include <optional>
#include <string_view>

#include "client/cli/files/log.h"

namespace clqr::cli {

// A sample from one line of JSON. Throws InputError. If the line has a readable sequence number, `sample` holds it even
// then. Lengths are for the service to check.
void parse_sample(std::string_view line, v1::Sample& sample);

// Reads samples one by one: JSON lines, or the rows of a CSV log (docs/commands.md).
class SampleReader {
 public:
  // From a log, whose header may come after a title. Throws InputError if it has none.
  // Without one, from standard input, which is a log if its first line is a header that names all that is measured.
  SampleReader(const v1::Plant& plant, const std::filesystem::path& log, Note note);

  // False at the end. Throws InputError for a faulty line, and carries on after it.
  bool next(v1::Sample& sample);

  int line() const { return log_ ? log_->line() : lines_.line(); }
  bool is_log() const { return log_.has_value(); }

 private:
  std::optional<std::string> next_filled_line();
  void find_header(std::vector<std::string>& missing);

  LogNames names_;
  double sample_time_;
  Note note_;
  LineReader lines_;
  std::optional<Log> log_;
  bool first_line_ = true;
};

}  // namespace clqr::cli
