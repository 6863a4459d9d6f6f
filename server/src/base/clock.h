#pragma once

#include <algorithm>
#include <chrono>
#include <functional>

namespace clqr::server {

using Clock = std::chrono::steady_clock;

// Waits for so long. False if it was cut short, because someone is in a hurry.
using Pause = std::function<bool(Clock::duration)>;

inline double to_seconds(Clock::duration duration) { return std::chrono::duration<double>(duration).count(); }

// At most a year, so that adding it to the present cannot overflow.
inline Clock::duration from_seconds(double seconds) {
  constexpr double kYear = 365 * 24 * 3600.0;
  return std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(std::min(seconds, kYear)));
}

}  // namespace clqr::server
