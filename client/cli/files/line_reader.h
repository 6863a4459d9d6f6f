#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "client/src/files/text.h"

namespace clqr::cli {

// Decodes a file or a pipe line by line. It never waits for more than the line that it returns.
class LineReader {
 public:
  // "-" is standard input. Throws InputError if the file cannot be opened.
  explicit LineReader(const std::filesystem::path& path);
  LineReader(const LineReader&) = delete;
  LineReader& operator=(const LineReader&) = delete;
  ~LineReader();

  // Nothing at the end. Throws InputError for a line that is too long or cannot be decoded, and carries on after it.
  std::optional<std::string> next();

  // From now on, a line that cannot be decoded has question marks for all but its ASCII characters.
  void forgive_encoding() { forgiving_ = true; }

  // The number of the line last read.
  int line() const { return line_; }

 private:
  bool read_more();
  void find_encoding();

  int descriptor_;
  std::string buffer_;
  std::size_t start_ = 0;  // Of the next line in the buffer.
  std::optional<Encoding> encoding_;
  bool ended_ = false;
  bool forgiving_ = false;
  bool after_return_ = false;  // The last line ended in CR, so an LF may still belong to it.
  int line_ = 0;
};

}  // namespace clqr::cli
