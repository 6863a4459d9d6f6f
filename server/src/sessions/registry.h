#pragma once

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "sessions/session.h"

namespace clqr::v1 {
class ListSessionsRequest;
class ListSessionsResponse;
class UpdateSessionRequest;
}  // namespace clqr::v1

namespace clqr::server {

Refusal deleted(const std::string& name);
Refusal contended(const std::string& name);

// The named sessions. The store has them all, and those in use are loaded here. Any thread may call it; all but the
// last two groups of functions may wait for the store, or factor a plant.
class Registry {
 public:
  // Who asks for a change, for the log, and how long they will wait.
  struct Requester {
    std::string name;
    Clock::time_point deadline;
  };

  Registry(Resources& resources, Factory& factory, Store& store);

  std::shared_ptr<const Definition> create(const v1::Plant& plant, const Requester& requester);
  std::shared_ptr<const Definition> update(const v1::UpdateSessionRequest& request, const Requester& requester);
  void erase(const std::string& name, const Requester& requester);
  void list(const v1::ListSessionsRequest& request, const std::function<bool(const std::string&)>& visible,
            v1::ListSessionsResponse& response);

  // The plant and its revision, straight from the store.
  void read(const std::string& name, v1::Session& session);

  // These throw NOT_FOUND. The first takes a loaded session as it is, and the second brings it up to the store's date.
  std::shared_ptr<Session> load(const std::string& name);
  std::shared_ptr<Session> refresh(const std::string& name);

  // Asks the store how many sessions it has.
  void recount() { stored_ = store_.count(); }

  std::shared_ptr<Session> find(const std::string& name) const;
  std::vector<std::shared_ptr<Session>> loaded() const;
  void unload(const std::shared_ptr<Session>& session);

  // The sessions that end with their streams count against the same limit.
  std::unique_ptr<Charge> admit_unnamed();
  std::size_t count() const { return stored_ + unnamed_.total(); }

 private:
  class NameLock;

  // These need the name's lock.
  std::shared_ptr<Session> load_record(const Record& record);
  std::shared_ptr<Session> install(std::shared_ptr<const Definition> definition);
  void discard(const std::string& name);

  Resources& resources_;
  Factory& factory_;
  Store& store_;

  std::atomic<std::size_t> stored_;
  Ledger unnamed_;

  mutable std::mutex mutex_;
  std::unordered_map<std::string, std::shared_ptr<Session>> loaded_;
  std::set<std::string> locked_names_;
  std::condition_variable name_unlocked_;
};

}  // namespace clqr::server
