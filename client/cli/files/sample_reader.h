#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string_view>

#include "client/cli/files/line_reader.h"
#include "client/cli/files/plant_view.h"
#include "clqr/v1/sample.pb.h"

namespace clqr::cli {

// A sample from one line of JSON. Throws InputError. If the line has a readable sequence number, `sample` holds it even
// then. Lengths are for the service to check.
void parse_sample(std::string_view line, v1::Sample& sample);

class LogColumns;

// Reads samples one by one: JSON lines, or the rows of a CSV log (docs/commands.md).
class SampleReader {
 public:
  // From standard input. It is a log if its first line is a header that names every state.
  explicit SampleReader(Names names);

  // From a log, whose header may come after a title. Throws InputError if it has none.
  SampleReader(Names names, const std::filesystem::path& log);

  ~SampleReader();

  // False at the end. Throws InputError for a faulty line, and carries on after it.
  bool next(v1::Sample& sample);

  int line() const { return lines_.line(); }

 private:
  std::optional<std::string> next_filled_line();

  Names names_;
  LineReader lines_;
  std::unique_ptr<LogColumns> log_;
  bool first_line_ = true;
};

}  // namespace clqr::cli
