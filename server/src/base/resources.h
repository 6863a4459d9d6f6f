#pragma once

#include <algorithm>
#include <thread>

#include "base/ledger.h"
#include "base/metrics.h"
#include "base/pool.h"
#include "base/settings.h"

namespace clqr::server {

// What all the calls of one server share.
struct Resources {
  explicit Resources(Settings chosen) : settings(std::move(chosen)) {}

  const Settings settings;
  const Capacity& capacity = settings.capacity;
  Metrics metrics;

  Ledger memory{capacity.memory, "bytes of sessions and requests", "max-memory"};
  Ledger streams{capacity.streams, "streams", "max-streams"};
  Ledger queued{capacity.queued, "queued calls", "max-queued"};

  // Each kind of work has its own pool, so that none waits behind another. The less a running loop needs it, the lower
  // its priority. There are more solvers than cores so that a short solve need not wait for a long one to end.
  Pool solvers{4 * cores(), niceness(4)};    // Long samples.
  Pool openers{16, niceness(2)};             // Controllers that claim a named session.
  Pool clerks{8, niceness(4)};               // Reading, listing and deleting.
  Pool factorers{2 * cores(), niceness(8)};  // New plants.
  Pool preparers{1, niceness(8)};            // Plants whose loops may come from another replica.

 private:
  // A container sees all the cores of its machine, and the threads tell how many are meant for it.
  std::size_t cores() const {
    const std::size_t all = std::max(2U, std::thread::hardware_concurrency());
    return settings.listen.empty() ? all : std::min<std::size_t>(all, 2 * settings.threads);
  }

  // Inside its client's process, the server has nobody else to yield to.
  int niceness(int steps) const { return settings.listen.empty() ? 0 : steps; }
};

}  // namespace clqr::server
