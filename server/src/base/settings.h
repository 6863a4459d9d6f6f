#pragma once

#include <cstddef>
#include <string>

#include "clqr/server/transport.h"

namespace clqr::server {

// The server's limits. Each has a flag of its name after "max-".
struct Capacity {
  std::size_t message_size = std::size_t{64} << 20;
  std::size_t dimension = 1000;
  int horizon = 100'000;
  double time_limit = 60;       // Seconds.
  double factoring_time = 120;  // Seconds.
  std::size_t session_memory = std::size_t{1} << 30;
  std::size_t memory = std::size_t{4} << 30;
  std::size_t sessions = 50'000;
  std::size_t streams = 50'000;
  std::size_t queued = 25'000;
};

struct Settings {
  std::string listen;  // Empty: no port, for use inside a process.
  int threads = 1;
  double client_timeout = kDefaultClientTimeout;
  Capacity capacity;
};

}  // namespace clqr::server
