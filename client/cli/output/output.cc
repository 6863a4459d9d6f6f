#include "client/cli/output/output.h"

#include <fmt/format.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "client/src/files/text.h"

namespace clqr::cli {

void print(std::string_view text) {
  OutputFile out("-");
  out.write(text);
  out.flush();
}

void print_error(std::string_view text) { std::fwrite(text.data(), 1, text.size(), stderr); }

OutputFile::OutputFile(std::string path, Existing existing)
    : path_(std::move(path)),
      file_(path_ == "-" ? stdout : std::fopen(path_.c_str(), existing == Existing::kRefuse ? "wx" : "w")) {
  if (!file_) fail();
}

OutputFile::~OutputFile() {
  if (file_ != stdout) std::fclose(file_);
}

void OutputFile::write(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), file_) != text.size()) fail();
}

void OutputFile::flush() {
  if (std::fflush(file_) != 0) fail();
}

void OutputFile::fail() const {
  const char* reason = std::strerror(errno);
  throw InputError(fmt::format("{}: cannot be written: {}", path_ == "-" ? "standard output" : path_, reason));
}

}  // namespace clqr::cli
