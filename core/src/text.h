#pragma once

#include <array>
#include <charconv>
#include <string>
#include <string_view>
#include <type_traits>

namespace clqr::core {

// Appends words and numbers to a string. It allocates only if the string must grow.
template <class... Parts>
void append(std::string& text, const Parts&... parts) {
  const auto one = [&text]<class Part>(const Part& part) {
    if constexpr (std::is_arithmetic_v<Part>) {
      std::array<char, 32> digits{};
      if constexpr (std::is_floating_point_v<Part>) {
        text.append(digits.data(),
                    std::to_chars(digits.data(), &digits.back(), part, std::chars_format::general, 6).ptr);
      } else {
        text.append(digits.data(), std::to_chars(digits.data(), &digits.back(), part).ptr);
      }
    } else {
      text.append(std::string_view(part));
    }
  };
  (one(parts), ...);
}

template <class... Parts>
std::string join(const Parts&... parts) {
  std::string text;
  append(text, parts...);
  return text;
}

}  // namespace clqr::core
