#pragma once

#include <condition_variable>
#include <mutex>
#include <set>
#include <span>
#include <thread>

#include "sessions/registry.h"

namespace clqr::server {

// Keeps the loaded sessions and the store in step, in the background. It saves what the sessions learn, and passes on
// to them what other replicas do.
class StoreSync {
 public:
  StoreSync(Resources& resources, Registry& registry, Store& store);
  StoreSync(const StoreSync&) = delete;
  StoreSync& operator=(const StoreSync&) = delete;
  ~StoreSync() { stop(); }

  // Saves the session now. The second does so only with replicas, one of which may be waiting for it.
  void save_soon(std::shared_ptr<Session> session);
  void hurry(std::shared_ptr<Session> session);

  // Compares every session with the store soon, after a call whose outcome is unknown.
  void doubt() { in_doubt_ = true; }

  // No loop will move to this replica any more, so it prepares for none.
  void leave() { leaving_ = true; }

  // Closes every session, and saves each that is not in the middle of a sample.
  void stop();

 private:
  using Sessions = std::vector<std::shared_ptr<Session>>;

  void run(const std::stop_token& stop);
  void make_round();
  void save_hurried();
  void save(std::span<const std::shared_ptr<Session>> sessions);
  void save_all(const Sessions& sessions);
  void reconcile(const std::shared_ptr<Session>& session);
  void prepare(const std::string& name);
  void reconcile_all();

  Resources& resources_;
  Registry& registry_;
  Store& store_;

  std::atomic<bool> in_doubt_ = false;
  std::atomic<bool> leaving_ = false;
  std::mutex mutex_;
  std::condition_variable_any hurried_changed_;
  Sessions hurried_;
  std::set<std::string> announced_;  // Waiting to be prepared.
  std::jthread thread_;
};

}  // namespace clqr::server
