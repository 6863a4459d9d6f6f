#pragma once

#include <set>
#include <span>
#include <string>

#include "clqr/core/plant.h"
#include "text.h"

namespace clqr::core {

// The chosen names as a phrase, such as "level, flow and speed". A long list ends with a count of the rest.
inline std::string listed(std::span<const std::string> names, const std::set<Index>& chosen) {
  constexpr Index kMost = 12;
  const Index count = std::ssize(chosen);
  std::string text;
  for (Index place = 0; const Index i : chosen) {
    if (place == kMost) return join(text, " and ", count - kMost, " more");
    append(text, place == 0 ? "" : place == count - 1 ? " and " : ", ", names[i]);
    ++place;
  }
  return text;
}

}  // namespace clqr::core
