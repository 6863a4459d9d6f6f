#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/completion_queue.h>

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <unordered_map>
#include <vector>

#include "base/clock.h"
#include "transport/handover.h"

namespace clqr::server {

class Call;
class Routes;
struct Service;

// The tag of an operation on a completion queue.
struct Event {
  virtual void happen(bool ok) = 0;

 protected:
  ~Event() = default;
};

template <typename Owner, void (Owner::*kHandler)(bool)>
class EventOf final : public Event {
 public:
  explicit EventOf(Owner& owner) : owner_(owner) {}

  void happen(bool ok) override { (owner_.*kHandler)(ok); }
  void* tag() { return static_cast<Event*>(this); }

 private:
  Owner& owner_;
};

// A completion queue, its one thread, and the calls that it serves. Only that thread touches those calls.
class Queue {
 public:
  using CallId = std::uint64_t;

  Queue(Service& service, Routes& routes, std::unique_ptr<grpc::ServerCompletionQueue> queue);
  // gRPC's server must have been shut down.
  ~Queue();

  // ---- For any thread

  void start();

  // Runs the task on the queue's thread.
  void post(std::function<void()> task);

  // The same, unless the call is gone by then.
  void post(CallId id, std::function<void(Call&)> task);

  // Lets the running loops outlast the drain, each until it is dismissed. Call it before gRPC's server shuts down.
  std::vector<Departure> spare_loops();

  // The queue drains by itself when gRPC's server shuts down. False if calls are left at the deadline.
  bool wait_until_drained(Clock::time_point deadline);

  // ---- For the queue's thread

  Service& service() const { return service_; }
  Routes& routes() const { return routes_; }
  grpc::ServerCompletionQueue* completions() const { return queue_.get(); }

  // Waits for one more call of the route.
  void expect(std::size_t route);
  void remove(CallId id);
  void drain();
  bool draining() const { return draining_; }

 private:
  void run();
  void run_tasks(bool ok);
  void tick(bool ok);
  void for_each_call(const std::function<void(Call&)>& action);

  Service& service_;
  Routes& routes_;
  const std::unique_ptr<grpc::ServerCompletionQueue> queue_;

  std::unordered_map<CallId, std::unique_ptr<Call>> calls_;
  CallId last_id_ = 0;
  bool draining_ = false;
  grpc::Alarm ticker_;
  EventOf<Queue, &Queue::tick> ticked_{*this};

  std::mutex mutex_;
  std::vector<std::function<void()>> tasks_;
  grpc::Alarm doorbell_;
  EventOf<Queue, &Queue::run_tasks> rung_{*this};
  bool drained_ = false;  // No task is taken any more.
  std::condition_variable became_drained_;

  std::jthread thread_;
};

}  // namespace clqr::server
