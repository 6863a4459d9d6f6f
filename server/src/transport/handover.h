#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "sessions/definition.h"

namespace clqr::server {

// A running loop that a draining replica still serves.
struct Departure {
  std::shared_ptr<const Definition> definition;
  std::weak_ptr<const void> stream;  // Expires when the stream is gone.
  std::function<void()> dismiss;     // Ends its stream, at once or after the reply under way.
};

// Dismisses the loops one at a time, and the last within `longest`. If a pause is cut short, the rest go at once.
//
// A loop takes a few milliseconds of its own, the proxy's and another replica's time to come back. Sent off all at
// once, loops would wait for each other and miss samples. A plant that is slow to factor is announced to the other
// replicas, and its loop stays until they should be ready.
void hand_over(std::vector<Departure> departures, Claims& claims, Clock::duration longest, const Pause& pause);

}  // namespace clqr::server
