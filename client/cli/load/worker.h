#pragma once

#include <grpcpp/completion_queue.h>

#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "client/cli/load/run.h"

namespace clqr::load {

using Clock = std::chrono::steady_clock;

struct Schedule {
  // When a session's sample is due, at a fixed rate. The sessions are spread evenly over the period.
  Clock::time_point due(std::uint32_t session, std::uint64_t sample) const;

  // How many samples are due in the measured time, at a fixed rate.
  std::uint64_t samples_due() const;

  bool measures(Clock::time_point time) const { return time >= measure_from && time < end; }

  Clock::time_point start;
  Clock::time_point measure_from;
  Clock::time_point end;
  std::uint32_t sessions = 0;
  std::optional<std::chrono::duration<double>> period;
};

// Drives a share of the sessions. One thread takes the replies. At a fixed rate a second one sends the samples, since
// waiting on a completion queue is only good to a millisecond.
class Worker {
 public:
  // Opens sessions first, first + threads, and so on. Session i takes connection i modulo their number.
  Worker(const std::vector<client::Client>& connections, const Workload& workload, const Settings& settings,
         std::uint32_t first);
  ~Worker();

  struct Counts {
    std::uint32_t opened;
    std::uint32_t live;  // Streams that have not ended.
    std::uint64_t arrived;
    std::uint64_t late;
  };
  Counts counts() const;
  Tally tally() const;

  // The processor time so far of the thread that takes the replies.
  std::chrono::duration<double> busy_time();

  // Starts sending the samples that are due before the schedule's end.
  void begin(const Schedule& schedule);
  void end_at(Clock::time_point end);

  // Whether every such sample has been answered, or its stream has ended.
  bool caught_up() const;

  // Closes each stream once it owes no reply, even if it has samples left to send, and opens no more.
  void close();

 private:
  struct Session;

  void take_events();
  void pace();
  void handle(Session& session, bool is_read, bool ok);
  void open_next();
  void record(const Session& session, Clock::time_point now);
  void proceed(Session& session);
  void exchange(Session& session, const v1::ControlRequest& request);
  void finish(Session& session);

  v1::ControlRequest open_;
  grpc::CompletionQueue queue_;

  mutable std::mutex mutex_;  // Guards all below but the threads.
  std::condition_variable changed_;
  std::vector<std::unique_ptr<Session>> sessions_;
  v1::ControlRequest request_;
  std::optional<Schedule> schedule_;
  std::size_t dialled_ = 0;
  std::uint32_t opened_ = 0;
  std::uint32_t ended_ = 0;
  bool closing_ = false;
  bool cancelled_ = false;
  Tally tally_;

  std::thread taker_;
  std::thread pacer_;
};

}  // namespace clqr::load
