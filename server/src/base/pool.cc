#include "base/pool.h"

#include <sys/resource.h>
#include <unistd.h>

namespace clqr::server {

void yield_to_samples(int niceness) {
  // On Linux each thread has a niceness of its own. The process's id names the first thread.
  setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, getpid()) + niceness);
}

void Pool::submit(std::function<void()> job, Clock::time_point deadline) {
  {
    const std::lock_guard lock(mutex_);
    if (stopping_) return;
    jobs_.emplace(deadline, std::move(job));
    if (jobs_.size() > idle_ && workers_.size() < max_threads_) {
      workers_.emplace_back([this] { work(); });
      ++idle_;
    } else if (jobs_.size() > idle_ && deadline != Clock::time_point::max()) {
      if (!timekeeper_.joinable()) timekeeper_ = std::jthread([this] { run_overdue_jobs(); });
      backlog_changed_.notify_one();
    }
  }
  work_arrived_.notify_one();
}

bool Pool::overloaded() const {
  const std::lock_guard lock(mutex_);
  return Clock::now() < overloaded_until_;
}

void Pool::stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  work_arrived_.notify_all();
  backlog_changed_.notify_all();
  workers_.clear();
  timekeeper_ = {};
}

void Pool::work() {
  yield_to_samples(niceness_);
  std::unique_lock lock(mutex_);
  while (true) {
    work_arrived_.wait(lock, [&] { return stopping_ || !jobs_.empty(); });
    if (jobs_.empty()) return;
    --idle_;
    run_first(lock);
    ++idle_;
  }
}

void Pool::run_overdue_jobs() {
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    if (jobs_.empty()) {
      backlog_changed_.wait(lock);
    } else if (const Clock::time_point deadline = jobs_.begin()->first; deadline > Clock::now()) {
      backlog_changed_.wait_until(lock, deadline);
    } else {
      overloaded_until_ = Clock::now() + std::chrono::seconds(1);
      run_first(lock);
    }
  }
}

void Pool::run_first(std::unique_lock<std::mutex>& lock) {
  auto job = jobs_.extract(jobs_.begin());
  lock.unlock();
  job.mapped()();
  job = {};  // What it captured may be slow to destroy.
  lock.lock();
}

}  // namespace clqr::server
