#pragma once

#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

#include "base/clock.h"

namespace clqr::server {

// Lowers the priority of the calling thread, for good.
void yield_to_samples(int niceness);

// Threads for work that is too long for a completion queue's. They start when first needed.
//
// A call has at most one job here at a time, and so has a session, so their limits bound the queue.
class Pool {
 public:
  Pool(std::size_t max_threads, int niceness) : max_threads_(max_threads), niceness_(niceness) {}
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  ~Pool() { stop(); }

  // Jobs start in the order of their deadlines, and then of their arrival. A job that still waits at its deadline
  // starts then, on a thread kept for that, and must be brief. A job must not throw.
  void submit(std::function<void()> job, Clock::time_point deadline = Clock::time_point::max());

  // Whether a job waited until its deadline within the last second.
  bool overloaded() const;

  // Runs the jobs that wait, and ends the threads. Later jobs are dropped.
  void stop();

 private:
  void work();
  void run_overdue_jobs();
  void run_first(std::unique_lock<std::mutex>& lock);

  const std::size_t max_threads_;
  const int niceness_;

  mutable std::mutex mutex_;
  std::condition_variable work_arrived_;
  std::condition_variable backlog_changed_;
  std::multimap<Clock::time_point, std::function<void()>> jobs_;
  std::vector<std::jthread> workers_;
  std::jthread timekeeper_;
  std::size_t idle_ = 0;
  Clock::time_point overloaded_until_;
  bool stopping_ = false;
};

}  // namespace clqr::server
