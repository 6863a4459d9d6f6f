#include "transport/queue.h"

#include <future>
#include <utility>

#include "transport/call.h"
#include "transport/routes.h"

namespace clqr::server {
namespace {

constexpr int kTickMilliseconds = 500;

gpr_timespec in_milliseconds(int count) {
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_millis(count, GPR_TIMESPAN));
}

}  // namespace

Queue::Queue(Service& service, Routes& routes, std::unique_ptr<grpc::ServerCompletionQueue> queue)
    : service_(service), routes_(routes), queue_(std::move(queue)) {}

Queue::~Queue() {
  if (thread_.joinable()) wait_until_drained(Clock::time_point::max());
  queue_->Shutdown();
  if (!thread_.joinable()) run();
}

void Queue::start() {
  thread_ = std::jthread([this] {
    for (std::size_t route = 0; route < routes_.size(); ++route) expect(route);
    tick(true);
    run();
  });
}

void Queue::run() {
  void* tag = nullptr;
  bool ok = false;
  while (queue_->Next(&tag, &ok)) static_cast<Event*>(tag)->happen(ok);
}

void Queue::post(std::function<void()> task) {
  const std::lock_guard lock(mutex_);
  if (drained_) return;
  tasks_.push_back(std::move(task));
  if (tasks_.size() == 1) doorbell_.Set(queue_.get(), gpr_time_0(GPR_CLOCK_MONOTONIC), rung_.tag());
}

void Queue::post(CallId id, std::function<void(Call&)> task) {
  post([this, id, task = std::move(task)] {
    if (const auto found = calls_.find(id); found != calls_.end()) task(*found->second);
  });
}

void Queue::run_tasks(bool /*ok*/) {
  std::unique_lock lock(mutex_);
  const auto tasks = std::exchange(tasks_, {});
  lock.unlock();
  for (const auto& task : tasks) task();
}

std::vector<Departure> Queue::spare_loops() {
  const auto spared = std::make_shared<std::promise<std::vector<Departure>>>();
  auto result = spared->get_future();
  post([this, spared] {
    std::vector<Departure> departures;
    for_each_call([&](Call& call) {
      if (std::optional<Departure> departure = call.spare()) departures.push_back(std::move(*departure));
    });
    spared->set_value(std::move(departures));
  });
  return result.get();
}

bool Queue::wait_until_drained(Clock::time_point deadline) {
  std::unique_lock lock(mutex_);
  return became_drained_.wait_until(lock, deadline, [&] { return drained_; });
}

void Queue::expect(std::size_t route) {
  const CallId id = ++last_id_;
  calls_.emplace(id, routes_.make_call({*this, id, route})).first->second->await();
}

void Queue::remove(CallId id) {
  calls_.erase(id);
  if (!draining_ || !calls_.empty()) return;
  ticker_.Cancel();
  const std::lock_guard lock(mutex_);
  drained_ = true;
  became_drained_.notify_all();
}

void Queue::drain() {
  if (std::exchange(draining_, true)) return;
  for_each_call([](Call& call) { call.drain(); });
}

void Queue::tick(bool ok) {
  if (!ok || calls_.empty()) return;
  const Clock::time_point now = Clock::now();
  for_each_call([&](Call& call) { call.tick(now); });
  ticker_.Set(queue_.get(), in_milliseconds(kTickMilliseconds), ticked_.tag());
}

// A call is removed only when one of its own events comes, so the action cannot disturb the loop.
void Queue::for_each_call(const std::function<void(Call&)>& action) {
  for (const auto& [id, call] : calls_) action(*call);
}

}  // namespace clqr::server
