#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/refusal.h"

// Stores keep named sessions as opaque bytes. Any thread may call them, and a call may take as long as a disk or a
// network does. A call that fails throws a Refusal with UNAVAILABLE; a write that fails may still have happened.
namespace clqr::server {

// The layout of the stores, and of the bytes in them.
inline constexpr int kStoreFormat = 1;

struct Version {
  std::uint64_t id = 0;  // Random. It tells a session from an earlier one of the same name.
  std::uint64_t revision = 0;

  bool operator==(const Version&) const = default;
};

struct Record {
  std::string name;
  Version version;
  std::string summary;
  std::string plant;
};

struct Listing {
  std::string name;
  std::string summary;
  bool held_elsewhere = false;  // By a controller on another replica.
};

// What a controller leaves for the next one. Either part may be empty.
struct SavedState {
  std::string memory;
  std::string handover;
};

// Who controls a session, as the replicas tell each other.
struct Ownership {
  std::uint64_t epoch = 0;  // Larger with each claim. The largest fences out the others.
  std::string controller;
  bool exclusive = false;  // Whether another controller must ask to take over.
};

// A session refuses so many of the controllers that were last taken over while they held it.
inline constexpr std::size_t kMostOusted = 16;

struct Checkpoint {
  std::string name;
  std::uint64_t id = 0;
  SavedState saved_state;
  Ownership ownership;
  bool last = false;  // This server has let go of the session, and answers no further sample under this epoch.
};

// The side of a store through which replicas agree on each session's controller.
class Claims {
 public:
  enum class Verdict { kGranted, kHeld, kOusted, kStale };

  struct Outcome {
    Verdict verdict;
    std::uint64_t epoch = 0;
    std::uint64_t previous_epoch = 0;
    SavedState saved_state;

    // If it is held: for how long asking again is worth while. The holder may just have left, or its replica have died.
    std::chrono::milliseconds patience{};
  };

  struct Head {
    Version version;
    Ownership ownership;
    bool ours = false;  // The ownership is recorded as this replica's.
  };

  // Told of each change, claim and announcement, in order, on one thread. When notices may have been lost, `missed` is
  // called instead. If either throws, `missed` follows.
  struct Listener {
    std::function<void(const std::string& name)> changed;
    std::function<void()> missed;
    std::function<void(const std::string& name)> announced;
  };

  virtual ~Claims() = default;

  // Begins an ownership on this replica, unless the session is no longer at this version, a controller on a live
  // replica holds it, or this one has been ousted. It waits a moment for that replica to stop and leave its saved
  // state. The ownership's epoch is not read.
  virtual Outcome claim(const std::string& name, const Version& version, const Ownership& ownership,
                        bool take_over) = 0;

  virtual std::optional<Head> head(const std::string& name) = 0;

  // Tells every replica that the session's controller is about to look for another.
  virtual void announce(const std::string& name) = 0;

  // From now on, a controller that lets go has been sent away, and is expected on another replica.
  virtual void drain() = 0;

  virtual void listen(Listener listener) = 0;
  virtual void stop_listening() = 0;
};

class Store {
 public:
  enum class Insertion { kDone, kExists, kFull };

  virtual ~Store() = default;

  // These three are durable when they return.
  virtual Insertion insert(const Record& record, std::size_t max_sessions) = 0;
  // False unless the stored session has the record's id and the revision before it.
  virtual bool replace(const Record& record) = 0;
  virtual bool erase(const std::string& name) = 0;

  virtual std::optional<Record> read(const std::string& name) = 0;
  // In the order of the names' bytes.
  virtual std::vector<Listing> list(const std::string& after, std::size_t count) = 0;
  virtual std::size_t count() = 0;

  // Skips the checkpoints of sessions that are gone, or that a later ownership has claimed. It writes to the store even
  // if given none, which shows whether it can.
  virtual void save(std::span<const Checkpoint> checkpoints) = 0;

  // What the store's last server left. A handover is given once. A store with claims gives both with the claim instead.
  virtual SavedState inherit(const std::string& name) = 0;

  // Null if this server has the store to itself.
  virtual Claims* claims() { return nullptr; }

  // False from a failure until a write succeeds.
  bool up() const { return up_; }
  std::size_t errors() const { return errors_; }

 protected:
  [[noreturn]] void fail(const std::string& reason);
  void note_written();

 private:
  std::atomic<bool> up_ = true;
  std::atomic<std::size_t> errors_ = 0;
};

// These throw an exception whose message tells an operator what is wrong, and leave a store that they refuse as it is.
std::unique_ptr<Store> open_memory_store();
std::unique_ptr<Store> open_sqlite_store(const std::string& path);
std::unique_ptr<Store> open_redis_store(const std::string& url);

}  // namespace clqr::server
