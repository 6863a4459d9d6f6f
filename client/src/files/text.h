#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "clqr/client/input_error.h"

namespace clqr::inline files {

using client::InputError;

inline constexpr std::size_t kMaxFileBytes = std::size_t{64} << 20;

// The bytes of a file, or of standard input for "-". Throws InputError, whose message leaves the path to the caller.
std::string read_bytes(const std::filesystem::path& path);

enum class Encoding { kBytes, kUtf16Little, kUtf16Big };  // kBytes is UTF-8, or else Windows-1252.

// Judges by a text's first three bytes, and removes its byte-order mark.
Encoding take_encoding(std::string_view& bytes);

// UTF-8 with LF line ends and plain spaces for no-break ones. Throws InputError if the encoding is in doubt.
std::string decode(std::string_view bytes, Encoding encoding);
std::string decode(std::string_view bytes);

std::string_view trim(std::string_view text);
std::string lower(std::string_view text);
bool same_word(std::string_view a, std::string_view b);  // Regardless of the case of ASCII letters.
std::vector<std::string_view> split(std::string_view text, char separator);

// The text with its control characters written as escapes, so that it cannot steer a terminal.
std::string printable(std::string_view text);

// A user's value for a message: printable, in quotes, and cut short if it is long.
std::string cited(std::string_view text);

// "1 row", "3 rows", "2 entries".
std::string counted(std::size_t count, std::string_view noun);

// A decimal number, an infinity or NaN, as people type them. Nothing if the text is anything else, or overflows.
std::optional<double> parse_number(std::string_view text);

// A whole number from 0, which may be written as 12.0 or 1e3.
std::optional<std::uint64_t> parse_whole_number(std::string_view text);

// For text that parse_number refuses: "is not a number", with the likely cause.
std::string why_not_a_number(std::string_view text);

}  // namespace clqr::inline files
