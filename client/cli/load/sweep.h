#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>

namespace clqr::load {

// The largest number of sessions up to `most` that holds, to within 10 %, or 0 if not even one does. It doubles from
// `start` until a load fails, and then halves the gap.
inline std::uint32_t largest_load(std::uint32_t start, std::uint32_t most,
                                  const std::function<bool(std::uint32_t)>& holds) {
  std::uint32_t good = 0;
  std::uint32_t bad = start;
  for (; holds(bad); bad += std::min(bad, most - bad)) {
    good = bad;
    if (good == most) return good;
  }
  while (bad - good > std::max(1U, good / 10)) {
    const std::uint32_t middle = good + (bad - good) / 2;
    (holds(middle) ? good : bad) = middle;
  }
  return good;
}

}  // namespace clqr::load
