#include "client/cli/files/line_reader.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <limits>
#include <utility>

#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

constexpr std::size_t kMaxLineBytes = std::size_t{1} << 20;

}  // namespace

LineReader::LineReader(const std::filesystem::path& path)
    : descriptor_(path == "-" ? STDIN_FILENO : open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (descriptor_ < 0) throw InputError(fmt::format("cannot be read: {}", std::strerror(errno))).in(path);
}

LineReader::~LineReader() {
  if (descriptor_ != STDIN_FILENO) close(descriptor_);
}

bool LineReader::read_more() {
  if (ended_) return false;
  buffer_.erase(0, std::exchange(start_, 0));
  std::array<char, 1 << 16> block;
  const ssize_t count = TEMP_FAILURE_RETRY(read(descriptor_, block.data(), block.size()));
  ended_ = count <= 0;
  if (count < 0) throw InputError(fmt::format("cannot be read: {}", std::strerror(errno)));
  buffer_.append(block.data(), count);
  return !ended_;
}

void LineReader::find_encoding() {
  while (buffer_.size() < 3 && !buffer_.ends_with('\n')) {
    if (!read_more()) break;
  }
  std::string_view bytes = buffer_;
  encoding_ = take_encoding(bytes);
  start_ = buffer_.size() - bytes.size();
}

std::optional<std::string> LineReader::next() {
  if (!encoding_) find_encoding();
  const std::size_t unit = *encoding_ == Encoding::kBytes ? 1 : 2;
  const std::size_t low = *encoding_ == Encoding::kUtf16Big ? 1 : 0;

  std::size_t size = 0;
  std::size_t end_size = 0;
  bool too_long = false;
  while (end_size == 0) {
    if (size > kMaxLineBytes) {
      too_long = true;
      start_ += std::exchange(size, 0);
    }
    const std::size_t at = start_ + size;
    if (at + unit > buffer_.size()) {
      if (read_more()) continue;
      size = buffer_.size() - start_;
      if (size == 0 && !too_long) return std::nullopt;
      break;
    }
    const char c = unit == 1 || buffer_[at + 1 - low] == '\0' ? buffer_[at + low] : '?';
    if (std::exchange(after_return_, c == '\r') && c == '\n') {
      start_ += unit;
    } else if (c == '\n' || c == '\r') {
      end_size = unit;
    } else {
      size += unit;
    }
  }

  const std::string_view bytes = std::string_view(buffer_).substr(start_, size);
  start_ += size + end_size;
  if (line_ < std::numeric_limits<int>::max()) ++line_;
  if (too_long) throw InputError(fmt::format("the line is longer than {} MiB", kMaxLineBytes >> 20));
  try {
    return decode(bytes, *encoding_);
  } catch (const InputError&) {
    if (!forgiving_ || *encoding_ != Encoding::kBytes) throw;
    std::string ascii(bytes);
    std::ranges::replace_if(ascii, [](unsigned char c) { return c == 0 || c > 0x7F; }, '?');
    return ascii;
  }
}

}  // namespace clqr::cli
