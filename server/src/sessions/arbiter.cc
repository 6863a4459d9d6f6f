#include "sessions/arbiter.h"

#include <thread>

#include "clqr/v1/plant.pb.h"

namespace clqr::server {
namespace {

// How often a claim is tried again after the session has changed under it.
constexpr int kClaimAttempts = 4;

constexpr std::chrono::milliseconds kPauseWhileHeld{25};

}  // namespace

Hold::~Hold() {
  if (session_ == nullptr || store_sync_ == nullptr) return;
  session_->release(ticket_);
  store_sync_->hurry(session_);
}

std::optional<Hold> Arbiter::resume(const std::string& name, const Claim& claim) {
  std::shared_ptr<Session> session = registry_.find(name);
  const std::optional<Session::Ticket> ticket = session != nullptr ? session->resume(claim) : std::nullopt;
  if (!ticket) return std::nullopt;
  return Hold(std::move(session), *ticket);
}

std::optional<Hold> Arbiter::open(const std::string& name, const Claim& claim, const std::string& caller,
                                  Clock::time_point first_try) {
  using Verdict = Claims::Verdict;
  for (int attempt = 0; attempt < kClaimAttempts; ++attempt) {
    const std::shared_ptr<Session> session = attempt == 0 ? registry_.load(name) : registry_.refresh(name);
    std::unique_lock lock(session->claim_mutex());
    if (const auto ticket = session->resume(claim)) return Hold(session, *ticket);
    session->check(claim);
    std::optional<Claims::Outcome> outcome = ask_replicas(*session, claim);
    const Verdict verdict = outcome ? outcome->verdict : Verdict::kGranted;
    if (verdict == Verdict::kOusted) throw was_ousted(name);
    if (outcome && verdict == Verdict::kHeld) {
      if (Clock::now() >= first_try + outcome->patience) throw held_by_another(name);
      lock.unlock();
      std::this_thread::sleep_for(kPauseWhileHeld);
      return std::nullopt;
    }
    const auto ticket = verdict == Verdict::kGranted ? session->grant(claim, std::move(outcome)) : std::nullopt;
    if (!ticket) continue;

    if (claim.take_over && claims_ == nullptr) store_sync_.save_soon(session);
    Hold hold(session, *ticket);
    if (claim.streaming()) hold.store_sync_ = &store_sync_;
    if (claim.exclusive() || claim.take_over) {
      log::info(claim.take_over ? "session taken over" : "session opened",
                {{"session", name}, {"controller", claim.id}, {"by", caller}});
    }
    return hold;
  }
  throw contended(name);
}

Hold Arbiter::open_unnamed(const v1::Plant& plant, const Claim& claim, Clock::time_point deadline) {
  std::unique_ptr<Charge> place = registry_.admit_unnamed();
  const auto session = std::make_shared<Session>(resources_, factory_.define(plant, {.revision = 1}, deadline));
  Hold hold(session, *session->grant(claim));
  hold.place_ = std::move(place);
  return hold;
}

std::optional<Claims::Outcome> Arbiter::ask_replicas(Session& session, const Claim& claim) {
  if (claims_ == nullptr) return std::nullopt;
  try {
    return claims_->claim(session.name(), session.definition()->version,
                          {.controller = claim.identity(), .exclusive = claim.exclusive()}, claim.take_over);
  } catch (const Refusal&) {
    store_sync_.doubt();
    // While the store is away, a running loop may still reconnect to its own replica.
    if (session.on_record(claim)) return std::nullopt;
    throw;
  }
}

}  // namespace clqr::server
