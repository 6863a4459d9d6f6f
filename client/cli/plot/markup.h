#pragma once

#include <string>
#include <string_view>

#include "client/src/files/text.h"

namespace clqr::cli {

// A user's text as the content of an XML or HTML element.
inline std::string escaped(std::string_view text) {
  std::string markup;
  for (const char c : printable(text)) {
    if (c == '<') {
      markup += "&lt;";
    } else if (c == '>') {
      markup += "&gt;";
    } else if (c == '&') {
      markup += "&amp;";
    } else {
      markup += c;
    }
    // XML has no way to write these two.
    if (markup.ends_with("\uFFFE") || markup.ends_with("\uFFFF")) markup.replace(markup.size() - 3, 3, "\uFFFD");
  }
  return markup;
}

}  // namespace clqr::cli
