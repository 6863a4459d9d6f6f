#include "design/background.h"

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

namespace clqr::core {
namespace {

constexpr std::size_t kMostJobs = 256;

thread_local const std::atomic<bool>* stop_flag = nullptr;

class Worker {
 public:
  ~Worker() {
    {
      const std::scoped_lock lock(mutex_);
      stopping_ = true;
    }
    changed_.notify_one();
    thread_.join();
  }

  bool add(std::function<void()> job) {
    const std::scoped_lock lock(mutex_);
    if (jobs_.size() >= kMostJobs) return false;
    jobs_.push_back(std::move(job));
    changed_.notify_one();
    return true;
  }

 private:
  void run() {
    stop_flag = &stopping_;
    for (std::unique_lock lock(mutex_);; lock.lock()) {
      changed_.wait(lock, [this] { return stopping_ || !jobs_.empty(); });
      if (stopping_) return;
      const std::function<void()> job = std::move(jobs_.front());
      jobs_.pop_front();
      lock.unlock();
      job();
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> jobs_;
  std::atomic<bool> stopping_ = false;
  std::thread thread_{&Worker::run, this};
};

}  // namespace

bool run_in_background(std::function<void()> job) {
  static Worker worker;
  return worker.add(std::move(job));
}

bool background_is_stopping() { return stop_flag != nullptr && *stop_flag; }

}  // namespace clqr::core
