#include "client/src/files/json_writer.h"

#include <fmt/compile.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace clqr::inline files {

std::string json_string(std::string_view text) {
  // Beyond JSON's own escapes: what YAML forbids or takes for a line break, and the no-break space, which our reader
  // would take for a plain one.
  constexpr std::array<std::pair<std::string_view, std::string_view>, 7> kEscapes{{{"\"", "\\\""},
                                                                                   {"\\", "\\\\"},
                                                                                   {"\n", "\\n"},
                                                                                   {"\u2028", "\\u2028"},
                                                                                   {"\u2029", "\\u2029"},
                                                                                   {"\uFFFE", "\\ufffe"},
                                                                                   {"\uFFFF", "\\uffff"}}};
  std::string json = "\"";
  const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
  if (std::ranges::all_of(text, is_plain)) json += std::exchange(text, {});
  while (!text.empty()) {
    const auto byte = [text](std::size_t i) { return static_cast<unsigned char>(text[i]); };
    const auto escape = std::ranges::find_if(kEscapes, [text](const auto& e) { return text.starts_with(e.first); });
    std::size_t length = 1;
    if (escape != kEscapes.end()) {
      json += escape->second;
      length = escape->first.size();
    } else if (byte(0) < 0x20 || byte(0) == 0x7F) {
      json += fmt::format("\\u{:04x}", byte(0));
    } else if (byte(0) == 0xC2 && text.size() > 1 && byte(1) <= 0xA0) {
      json += fmt::format("\\u{:04x}", byte(1));
      length = 2;
    } else {
      json += text.front();
    }
    text.remove_prefix(length);
  }
  json += '"';
  return json;
}

JsonWriter& JsonWriter::key(std::string_view name) {
  value(name);
  text_ += ':';
  needs_comma_ = false;
  return *this;
}

JsonWriter& JsonWriter::value(double number) {
  if (!std::isfinite(number)) return null();
  std::array<char, 32> digits;
  return raw({digits.data(), fmt::format_to(digits.data(), FMT_COMPILE("{}"), number)});
}

JsonWriter& JsonWriter::raw(std::string_view json) {
  if (needs_comma_) text_ += ',';
  text_ += json;
  needs_comma_ = true;
  return *this;
}

JsonWriter& JsonWriter::begin(char bracket) {
  raw({&bracket, 1});
  needs_comma_ = false;
  return *this;
}

JsonWriter& JsonWriter::end(char bracket) {
  text_ += bracket;
  needs_comma_ = true;
  return *this;
}

}  // namespace clqr::inline files
