#include "client/cli/load/run.h"

#include <absl/synchronization/mutex.h>

#include <algorithm>
#include <deque>
#include <thread>

#include "client/cli/load/worker.h"

namespace clqr::load {
namespace {

using namespace std::chrono_literals;
using Seconds = std::chrono::duration<double>;

constexpr auto kTick = 100ms;
constexpr auto kOpenTimeout = 120s;  // With no stream opening.
constexpr auto kCatchUpTime = 2s;    // After the end, for samples that are overdue.
constexpr auto kCloseTimeout = 10s;

Clock::duration ticks(double seconds) { return std::chrono::duration_cast<Clock::duration>(Seconds(seconds)); }

// The phases of one run.
class Run {
 public:
  Run(const client::Client& client, const Workload& workload, const Settings& settings, const Watcher& watcher)
      : settings_(settings), watcher_(watcher) {
    std::vector<client::Client> connections;
    connections.reserve(*settings.connections);
    for (std::uint32_t i = 0; i < *settings.connections; ++i) connections.push_back(client.with_new_connection());
    for (std::uint32_t i = 0; i < settings.threads; ++i) workers_.emplace_back(connections, workload, settings, i);
  }

  Report perform() {
    Report report;
    report.settings = settings_;
    if (open()) {
      begin();
      follow(Progress::Phase::kWarmingUp, schedule_.start, schedule_.measure_from);
      report.tester_busy = measure();
      report.seconds = std::max(0.0, Seconds(schedule_.end - schedule_.measure_from).count());
      wait_for(kCatchUpTime, [this] { return std::ranges::all_of(workers_, &Worker::caught_up); });
    }
    close();

    const std::uint32_t stuck = counts().live;
    for (const Worker& worker : workers_) report.merge(worker.tally());
    report.unanswered = schedule_.period ? schedule_.samples_due() - report.latency.count() : stuck;
    return report;
  }

 private:
  Worker::Counts counts() const {
    Worker::Counts total{};
    for (const Worker& worker : workers_) {
      const Worker::Counts part = worker.counts();
      total = {total.opened + part.opened, total.live + part.live, total.arrived + part.arrived,
               total.late + part.late};
    }
    return total;
  }

  bool watch(const Progress& progress) const { return !watcher_ || watcher_(progress); }

  template <class Condition>
  static bool wait_for(Clock::duration most, const Condition& condition) {
    for (const auto deadline = Clock::now() + most; !condition(); std::this_thread::sleep_for(2ms)) {
      if (Clock::now() >= deadline) return false;
    }
    return true;
  }

  // False if the watcher gave up first.
  bool open() {
    const auto settled = [this] {
      const Worker::Counts now = counts();
      return now.opened == settings_.sessions || now.live < settings_.sessions;
    };
    std::uint32_t opened = 0;
    for (auto deadline = Clock::now() + kOpenTimeout; !wait_for(kTick, settled);) {
      if (counts().opened > opened) deadline = Clock::now() + kOpenTimeout;
      if (Clock::now() > deadline) throw client::Error(grpc::DEADLINE_EXCEEDED, "the server opens no more streams");
      opened = counts().opened;
      if (!watch({Progress::Phase::kOpening, static_cast<double>(opened) / settings_.sessions})) return false;
    }
    for (const Worker& worker : workers_) {
      if (const auto error = worker.tally().first_error) {
        close();
        throw client::Error(*error);
      }
    }
    return true;
  }

  // Waits for the server to let go of the sessions, which would count against the next run of a sweep.
  void close() {
    for (Worker& worker : workers_) worker.close();
    wait_for(kCloseTimeout, [this] { return counts().live == 0; });
  }

  void begin() {
    schedule_.start = Clock::now();
    schedule_.measure_from = schedule_.start + ticks(settings_.warm_up);
    schedule_.end = schedule_.measure_from + ticks(settings_.duration);
    schedule_.sessions = settings_.sessions;
    if (settings_.rate) schedule_.period = Seconds(1 / *settings_.rate);
    for (Worker& worker : workers_) worker.begin(schedule_);
  }

  // Reports progress until the phase is over. Ends the run if the watcher says so, or if no stream is left.
  void follow(Progress::Phase phase, Clock::time_point from, Clock::time_point to) {
    for (auto now = Clock::now(); now < std::min(to, schedule_.end); now = Clock::now()) {
      const Worker::Counts so_far = counts();
      const double throughput = so_far.arrived / std::max(Seconds(now - from), Seconds(kTick)).count();
      if (so_far.live == 0 || !watch({phase, Seconds(now - from) / (to - from), throughput, so_far.late})) {
        // A little ahead, so that no worker has sent a sample that is due after it.
        schedule_.end = std::min(schedule_.end, Clock::now() + kTick);
        for (Worker& worker : workers_) worker.end_at(schedule_.end);
        std::this_thread::sleep_until(schedule_.end);
      }
      std::this_thread::sleep_until(std::min({now + kTick, to, schedule_.end}));
    }
  }

  // Returns the busiest worker's share of a core.
  double measure() {
    const auto from = Clock::now();
    std::vector<Seconds> before;
    before.reserve(workers_.size());
    for (Worker& worker : workers_) before.push_back(worker.busy_time());
    follow(Progress::Phase::kMeasuring, schedule_.measure_from, schedule_.end);
    Seconds most{0};
    for (std::size_t i = 0; i < workers_.size(); ++i) most = std::max(most, workers_[i].busy_time() - before[i]);
    return most / std::max<Seconds>(Clock::now() - from, kTick);
  }

  const Settings& settings_;
  const Watcher& watcher_;
  std::deque<Worker> workers_;
  Schedule schedule_;
};

}  // namespace

void Tally::merge(const Tally& other) {
  for (const auto histogram :
       {&Tally::latency, &Tally::send_delay, &Tally::solve_time, &Tally::iterations, &Tally::horizon}) {
    (this->*histogram).merge(other.*histogram);
  }
  for (std::size_t i = 0; i < statuses.size(); ++i) statuses[i] += other.statuses[i];
  warm += other.warm;
  late += other.late;
  arrived += other.arrived;
  broken_streams += other.broken_streams;
  if (!first_error) first_error = other.first_error;
}

bool Report::tester_was_bottleneck() const {
  constexpr double kSaturated = 0.9;
  constexpr std::uint64_t kUsualWakeUp = 1'000'000;
  const std::uint64_t delay = send_delay.percentile(99);
  return tester_busy > kSaturated || (delay > kUsualWakeUp && 2 * delay > latency.percentile(99));
}

Report run(const client::Client& client, const Workload& workload, Settings settings, const Watcher& watcher) {
  // Debian's Abseil looks for deadlocks at each of gRPC's locks, which would slow the tester and flatter the server.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  settings.connections = std::min(settings.sessions, settings.connections.value_or((settings.sessions + 99) / 100));
  settings.threads = std::min(settings.sessions, settings.threads);
  return Run(client, workload, settings, watcher).perform();
}

}  // namespace clqr::load
