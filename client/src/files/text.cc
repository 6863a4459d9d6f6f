#include "client/src/files/text.h"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>

namespace clqr::inline files {
namespace {

bool is_ascii(char c) { return static_cast<unsigned char>(c) < 0x80; }
bool is_continuation(char c) { return (c & 0xC0) == 0x80; }
bool is_digit(char c) { return c >= '0' && c <= '9'; }
char lower_letter(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

int line_after(std::string_view text) { return 1 + static_cast<int>(std::ranges::count(text, '\n')); }

bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

// The length of the UTF-8 sequence beyond ASCII that starts the text, or 0 (RFC 3629, section 4).
std::size_t utf8_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0xC2 || lead > 0xF4) return 0;
  const std::size_t length = 2 + (lead >= 0xE0 ? 1 : 0) + (lead >= 0xF0 ? 1 : 0);
  if (text.size() < length || !std::ranges::all_of(text.substr(1, length - 1), is_continuation)) return 0;
  const auto next = static_cast<unsigned char>(text[1]);
  const bool overlong = (lead == 0xE0 && next < 0xA0) || (lead == 0xF0 && next < 0x90);
  const bool no_character = (lead == 0xED && next > 0x9F) || (lead == 0xF4 && next > 0x8F);
  return overlong || no_character ? 0 : length;
}

std::string convert(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw InputError(fmt::format("this system cannot read {}: save the file as UTF-8", encoding));
  }
  std::string text(3 * bytes.size(), '\0');
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);
  if (in_left > 0) {
    throw InputError(fmt::format("the text is neither UTF-8 nor valid {}: save the file as UTF-8", encoding),
                     line_after(text));
  }
  return text;
}

std::string from_bytes(std::string_view bytes) {
  std::optional<std::size_t> first_stray;
  bool has_utf8 = false;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    if (is_ascii(bytes[i])) continue;
    if (const std::size_t length = utf8_length(bytes.substr(i)); length > 0) {
      has_utf8 = true;
      i += length - 1;
    } else if (!first_stray) {
      first_stray = i;
    }
  }
  if (!first_stray) return std::string(bytes);

  // Western European words have few accented letters in a row; words in other code pages have nothing else.
  const bool has_run = !std::ranges::search_n(bytes, 4, false, {}, is_ascii).empty();
  if (has_utf8 || has_run) {
    throw InputError("the encoding is neither UTF-8 nor clearly Windows-1252: save the file as UTF-8",
                     line_after(bytes.substr(0, *first_stray)));
  }
  return convert(bytes, "WINDOWS-1252");
}

}  // namespace

std::string read_bytes(const std::filesystem::path& path) {
  const auto close = [](std::FILE* file) { return file == stdin ? 0 : std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(path == "-" ? stdin : std::fopen(path.c_str(), "rb"));
  std::string bytes;
  std::array<char, 1 << 16> block;
  while (file && bytes.size() <= kMaxFileBytes) {
    const std::size_t count = std::fread(block.data(), 1, block.size(), file.get());
    bytes.append(block.data(), count);
    if (count < block.size()) break;
  }
  if (!file || std::ferror(file.get())) throw InputError(fmt::format("cannot be read: {}", std::strerror(errno)));
  if (bytes.size() > kMaxFileBytes) throw InputError(fmt::format("is larger than {} MiB", kMaxFileBytes >> 20));
  return bytes;
}

Encoding take_encoding(std::string_view& bytes) {
  if (take_prefix(bytes, "\xEF\xBB\xBF")) return Encoding::kBytes;
  if (take_prefix(bytes, "\xFF\xFE")) return Encoding::kUtf16Little;
  if (take_prefix(bytes, "\xFE\xFF")) return Encoding::kUtf16Big;
  if (bytes.size() < 2 || (bytes[0] == '\0') == (bytes[1] == '\0')) return Encoding::kBytes;
  return bytes[0] == '\0' ? Encoding::kUtf16Big : Encoding::kUtf16Little;
}

std::string decode(std::string_view bytes, Encoding encoding) {
  std::string text = encoding == Encoding::kBytes
                         ? from_bytes(bytes)
                         : convert(bytes, encoding == Encoding::kUtf16Little ? "UTF-16LE" : "UTF-16BE");
  if (text.find('\r') == std::string::npos && text.find("\u00A0") == std::string::npos) return text;
  std::size_t size = 0;
  for (std::string_view rest = text; !rest.empty(); ++size) {
    char c = rest.front();
    if (take_prefix(rest, "\r\n") || take_prefix(rest, "\r")) {
      c = '\n';
    } else if (take_prefix(rest, "\u00A0")) {
      c = ' ';
    } else {
      rest.remove_prefix(1);
    }
    text[size] = c;
  }
  text.resize(size);
  return text;
}

std::string decode(std::string_view bytes) {
  const Encoding encoding = take_encoding(bytes);
  return decode(bytes, encoding);
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view kBlank = " \t\n";
  text.remove_prefix(std::min(text.find_first_not_of(kBlank), text.size()));
  return text.substr(0, text.find_last_not_of(kBlank) + 1);
}

std::string lower(std::string_view text) {
  std::string lowered(text);
  std::ranges::transform(lowered, lowered.begin(), lower_letter);
  return lowered;
}

bool same_word(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, {}, lower_letter, lower_letter);
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t end = text.find(separator); end != std::string_view::npos; end = text.find(separator)) {
    parts.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  parts.push_back(text);
  return parts;
}

std::string printable(std::string_view text) {
  std::string safe;
  while (!text.empty()) {
    const auto byte = static_cast<unsigned char>(text[0]);
    const std::size_t length = is_ascii(text[0]) ? 1 : utf8_length(text);
    const bool control =
        byte < 0x20 || byte == 0x7F || length == 0 || (byte == 0xC2 && static_cast<unsigned char>(text[1]) < 0xA0);
    safe += control ? fmt::format("\\x{:02x}", byte) : text.substr(0, length);
    text.remove_prefix(control ? 1 : length);
  }
  return safe;
}

std::string cited(std::string_view text) {
  std::size_t size = std::min<std::size_t>(text.size(), 60);
  while (size > 0 && size < text.size() && is_continuation(text[size])) --size;
  return fmt::format("\"{}{}\"", printable(text.substr(0, size)), size < text.size() ? "..." : "");
}

std::string counted(std::size_t count, std::string_view noun) {
  if (count == 1) return fmt::format("1 {}", noun);
  if (noun.ends_with('y')) return fmt::format("{} {}ies", count, noun.substr(0, noun.size() - 1));
  return fmt::format("{} {}s", count, noun);
}

std::optional<double> parse_number(std::string_view text) {
  std::string plain;
  for (text = trim(text); !text.empty();) {
    const bool minus = !is_ascii(text.front()) && (take_prefix(text, "\u2212") || take_prefix(text, "\u2013"));
    plain += minus ? '-' : text.front();
    if (!minus) text.remove_prefix(1);
  }
  std::string_view digits = plain;
  const bool negative = take_prefix(digits, "-");
  if (!negative) take_prefix(digits, "+");
  if (same_word(digits, ".inf") || same_word(digits, ".nan")) digits.remove_prefix(1);
  if (digits.empty() || digits.front() == '-') return std::nullopt;

  double value = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), value);
  if (end != digits.end()) return std::nullopt;
  if (error != std::errc{}) {  // Out of range, which is harmless on the small side.
    value = std::strtod(std::string(digits).c_str(), nullptr);
    if (std::isinf(value)) return std::nullopt;
  }
  return negative ? -value : value;
}

std::optional<std::uint64_t> parse_whole_number(std::string_view text) {
  text = trim(text);
  std::uint64_t whole = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), whole);
  if (error == std::errc{} && end == text.end()) return whole;
  const double value = parse_number(text).value_or(-1);
  if (value >= 0 && value <= 0x1p53 && value == std::floor(value)) return static_cast<std::uint64_t>(value);
  return std::nullopt;
}

std::string why_not_a_number(std::string_view text) {
  const auto has = [text](std::string_view any) { return text.find_first_of(any) != std::string_view::npos; };
  std::string_view cause;
  if (std::ranges::any_of(text, is_digit)) {
    const bool only_marks = text.find_first_not_of("0123456789+-., '_") == std::string_view::npos;
    if (only_marks && std::ranges::count(text, ',') == 1 && !has(". '_")) {
      cause = ": write a decimal point, and no thousands separators";
    } else if (only_marks && has(",'_")) {
      cause = ": leave out thousands separators";
    } else if (only_marks && has(" ")) {
      cause = ": put commas between numbers, and no spaces inside one";
    } else if (text.ends_with('-') || text.starts_with('(')) {
      cause = ": write a negative number with its minus in front";
    } else if (has("*/^")) {
      cause = ": formulas are not worked out";
    }
  }
  return fmt::format("is not a number{}", cause);
}

}  // namespace clqr::inline files
