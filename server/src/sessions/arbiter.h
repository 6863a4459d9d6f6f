#pragma once

#include <memory>
#include <optional>
#include <string>

#include "sessions/store_sync.h"

namespace clqr::server {

// The right to send a session's samples. A stream's hold ends with this object; a Step's outlasts it.
class Hold {
 public:
  Hold(std::shared_ptr<Session> session, Session::Ticket ticket) : session_(std::move(session)), ticket_(ticket) {}
  Hold(Hold&&) = default;
  Hold& operator=(Hold&&) = delete;
  ~Hold();

  const std::shared_ptr<Session>& session() const { return session_; }
  Session::Ticket ticket() const { return ticket_; }

 private:
  friend class Arbiter;

  std::shared_ptr<Session> session_;
  Session::Ticket ticket_;
  StoreSync* store_sync_ = nullptr;  // Set for a stream on a named session.
  std::unique_ptr<Charge> place_;    // Set for a session that ends with its stream.
};

// Decides who controls each session, on this replica and, through the store, among replicas.
class Arbiter {
 public:
  Arbiter(Resources& resources, Factory& factory, Registry& registry, StoreSync& store_sync, Store& store)
      : resources_(resources),
        factory_(factory),
        registry_(registry),
        store_sync_(store_sync),
        claims_(store.claims()) {}

  // For a Step whose controller holds the session already. It never waits.
  std::optional<Hold> resume(const std::string& name, const Claim& claim);

  // These may wait for the store, and factor a plant. The first gives nothing if it is to be called again: a claim that
  // waits for a holder to go must leave its thread and the session to others, of whom the holder may be one.
  std::optional<Hold> open(const std::string& name, const Claim& claim, const std::string& caller,
                           Clock::time_point first_try);
  Hold open_unnamed(const v1::Plant& plant, const Claim& claim, Clock::time_point deadline);

 private:
  // Absent if there are no replicas, or if the store is away and the controller has the session here already.
  std::optional<Claims::Outcome> ask_replicas(Session& session, const Claim& claim);

  Resources& resources_;
  Factory& factory_;
  Registry& registry_;
  StoreSync& store_sync_;
  Claims* claims_;
};

}  // namespace clqr::server
