#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "sessions/ousted.h"
#include "sessions/responder.h"

namespace clqr::server {

// A caller's wish to control a session.
struct Claim {
  bool streaming() const { return end_stream != nullptr; }

  // Equal for two claims of one controller. A stream without an id is like no other, and has an empty identity. Steps
  // without one are all alike.
  std::string identity() const;

  // Steps without an id give way to anyone, since nothing tells one such caller from the next.
  bool exclusive() const { return streaming() || !id.empty(); }

  std::string id;
  bool take_over = false;
  std::function<void(const Refusal&)> end_stream;  // Called from any thread, under the session's lock. Null for a Step.
};

Refusal held_by_another(const std::string& name);
Refusal was_ousted(const std::string& name);

// A plant, the one controller that holds it, and what has been learnt from its samples. Any thread may use it, and no
// lock is held during a solve.
class Session {
 public:
  // Stands for one grant of control, until the next.
  using Ticket = std::uint64_t;

  enum class Progress { kAnswered, kSlow, kBusy };

  Session(Resources& resources, std::shared_ptr<const Definition> definition, SavedState saved_state = {});

  const std::string& name() const { return name_; }
  std::shared_ptr<const Definition> definition() const;

  // Takes effect with the next sample.
  void redefine(std::shared_ptr<const Definition> definition);

  // ---- Samples

  // kSlow asks for another pace, and kBusy for when_idle. Throws why the ticket has lapsed, if it has.
  Progress answer(Ticket ticket, const v1::Sample& sample, Clock::time_point arrival, Pace pace, std::string& reply);

  // Calls back once, on any thread and under the lock, when no sample is being answered.
  void when_idle(std::function<void()> callback);

  std::optional<LastSolve> last_solve() const;

  // ---- Control

  // Held from check to grant, which have a call to the store between them.
  std::mutex& claim_mutex() { return claim_mutex_; }

  // The ticket of a controller that holds the session by its Steps.
  std::optional<Ticket> resume(const Claim& claim);

  // Throws if another controller holds the session here, or if this one has been ousted.
  void check(const Claim& claim) const;

  // Replaces the holder. The outcome is the store's, if replicas share it. Absent if the session has been closed, or
  // claimed on another replica since.
  std::optional<Ticket> grant(Claim claim, std::optional<Claims::Outcome> outcome = std::nullopt);

  // Whether the store, when last heard from, had this controller on record as holding the session on this replica.
  bool on_record(const Claim& claim) const;

  void release(Ticket ticket);
  bool held() const;

  // Takes note of the store's latest ownership, and fences the holder out if that is another replica's. True if a
  // checkpoint is now owed.
  bool reconcile(const Claims::Head& head);

  // Ends control for good.
  void close(const Refusal& reason);

  // Closes a session that no controller has held for so long, and that owes no checkpoint.
  bool close_if_idle_for(Clock::duration duration);

  // ---- Checkpoints, for one thread

  bool owes_last_checkpoint() const;

  // Absent if none is owed, or if a sample is in the way. It also ends a hold by Steps that has run out.
  std::optional<Checkpoint> checkpoint();
  void settle(const Checkpoint& checkpoint, bool saved);

 private:
  enum class Holder { kNone, kStream, kSteps };

  // What must reach the responder before its next sample. It cannot be told at once, as it may be busy.
  struct News {
    std::optional<SavedState> saved_state;
    std::optional<std::string> controller;
    bool gap = false;
  };

  void tell_responder(const News& news, const Definition& definition);
  void end_turn(Ticket ticket, std::optional<SavedState> snapshot);

  // These need the lock.
  bool holding() const;
  void extend_hold();
  void revoke(const Refusal& reason);
  void let_go();

  const std::string name_;
  std::mutex claim_mutex_;

  mutable std::mutex mutex_;
  std::shared_ptr<const Definition> definition_;

  Holder holder_ = Holder::kNone;
  Ticket ticket_ = 0;
  Ownership ownership_;  // The latest on this replica. Its epoch is 0 unless replicas share the store.
  std::function<void(const Refusal&)> end_stream_;
  std::optional<Refusal> revoked_;
  Ousted ousted_;
  Clock::time_point held_until_ = Clock::now();  // The end of a hold by Steps, or of the last hold.
  std::uint64_t foreign_epoch_ = 0;              // The latest seen on another replica.
  bool on_record_ = false;                       // The store awaits a last checkpoint.
  bool closed_ = false;

  bool busy_ = false;  // Whoever sets it owns the responder.
  Responder responder_;
  News news_;
  std::vector<std::function<void()>> waiting_;
  std::optional<LastSolve> last_solve_;

  bool owes_checkpoint_ = false;
  // A session that is always busy leaves its saved state after a long sample.
  std::atomic<bool> snapshot_wanted_ = false;
  std::optional<SavedState> snapshot_;
};

}  // namespace clqr::server
