#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "client/cli/load/histogram.h"
#include "client/cli/load/workload.h"
#include "clqr/client/client.h"

namespace clqr::load {

struct Settings {
  std::uint32_t sessions = 1;
  std::optional<std::uint32_t> connections;  // Absent: one for each 100 sessions, which any HTTP/2 proxy takes.
  std::uint32_t threads = 1;
  std::optional<double> rate;  // Samples a second for each session. Absent: as fast as replies come.
  double duration = 10;        // Seconds that are measured,
  double warm_up = 1;          // after these.
  std::uint64_t seed = 1;
};

// What came of the samples that were due in the measured time. Times are in nanoseconds.
struct Tally {
  void merge(const Tally& other);

  Histogram latency;     // From when a sample was due until its reply.
  Histogram send_delay;  // The tester's own share of that, for samples that did not wait for an earlier reply.
  Histogram solve_time;
  Histogram iterations;
  Histogram horizon;
  std::array<std::uint64_t, v1::Status_ARRAYSIZE> statuses{};
  std::uint64_t warm = 0;
  std::uint64_t late = 0;     // Replies that came after the next sample was due.
  std::uint64_t arrived = 0;  // Replies that came in the measured time, whenever their samples were due.
  std::uint32_t broken_streams = 0;
  std::optional<client::Error> first_error;  // Of those streams.
};

struct Report : Tally {
  double throughput() const { return seconds > 0 ? arrived / seconds : 0; }
  std::uint64_t missed() const { return late + unanswered; }

  // Whether the figures tell of the tester's limits more than of the service's.
  bool tester_was_bottleneck() const;

  Settings settings;  // With the connections and threads that were used.
  double seconds = 0;
  std::uint64_t unanswered = 0;
  double tester_busy = 0;  // The share of a core that the busiest thread took.
};

struct Progress {
  enum class Phase { kOpening, kWarmingUp, kMeasuring };

  Phase phase;
  double done;  // Of the phase, from 0 to 1.
  double throughput = 0;
  std::uint64_t late = 0;
};

// Called about ten times a second. Returning false ends the run early, with a report of what was measured.
using Watcher = std::function<bool(const Progress&)>;

// Runs the sessions, each on a stream of its own, with which it ends. Throws client::Error if one cannot be opened.
Report run(const client::Client& client, const Workload& workload, Settings settings, const Watcher& watcher = {});

}  // namespace clqr::load
