#pragma once

#include <cstdio>
#include <string>
#include <string_view>

namespace clqr::cli {

// Writes to standard output and flushes it. Throws InputError if that fails.
void print(std::string_view text);

void print_error(std::string_view text);

// A file that the user named for a result; "-" is standard output. Each function throws InputError if it fails.
class OutputFile {
 public:
  enum class Existing { kReplace, kRefuse };

  explicit OutputFile(std::string path, Existing existing = Existing::kReplace);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view text);

  // Call it after the last write: only then is a full disk sure to show.
  void flush();

 private:
  [[noreturn]] void fail() const;

  std::string path_;
  std::FILE* file_;
};

}  // namespace clqr::cli
