#include "sessions/session.h"

#include <utility>

namespace clqr::server {
namespace {

// A Step holds its session for so many of the plant's sample times, and at least so many seconds.
constexpr double kHeldSamples = 3;
constexpr double kShortestHold = 10;

Refusal replaced(const std::string& name, const std::string& old_identity, const std::string& new_identity) {
  if (!old_identity.empty() && old_identity == new_identity) {
    return {grpc::CANCELLED, "this controller has opened session " + in_quotes(name) + " again"};
  }
  return {grpc::ABORTED, "another controller has taken over session " + in_quotes(name)};
}

}  // namespace

std::string Claim::identity() const {
  if (!id.empty()) return "id:" + id;
  return streaming() ? "" : "steps";
}

Refusal held_by_another(const std::string& name) {
  return {grpc::FAILED_PRECONDITION,
          "session " + in_quotes(name) + " has another controller; set controller.take_over to replace it"};
}

Refusal was_ousted(const std::string& name) {
  return {grpc::ABORTED, "another controller has taken over session " + in_quotes(name) +
                             " from this one; to have it back, set controller.take_over or use a new id"};
}

Session::Session(Resources& resources, std::shared_ptr<const Definition> definition, SavedState saved_state)
    : name_(definition->name),
      definition_(std::move(definition)),
      ousted_(saved_state.memory),
      on_record_(!saved_state.handover.empty()),
      responder_(resources) {
  if (!saved_state.memory.empty() || !saved_state.handover.empty()) news_.saved_state = std::move(saved_state);
}

std::shared_ptr<const Definition> Session::definition() const {
  const std::lock_guard lock(mutex_);
  return definition_;
}

void Session::redefine(std::shared_ptr<const Definition> definition) {
  const std::lock_guard lock(mutex_);
  definition_.swap(definition);
}

Session::Progress Session::answer(Ticket ticket, const v1::Sample& sample, Clock::time_point arrival, Pace pace,
                                  std::string& reply) {
  std::unique_lock lock(mutex_);
  if (ticket != ticket_) throw Refusal(*revoked_);
  if (busy_) return Progress::kBusy;
  busy_ = true;
  const std::shared_ptr<const Definition> definition = definition_;
  const News news = std::exchange(news_, {});
  lock.unlock();

  bool answered = false;
  std::optional<SavedState> snapshot;
  try {
    tell_responder(news, *definition);
    answered = responder_.answer(*definition, sample, arrival, pace, reply);
    if (pace == Pace::kAny && snapshot_wanted_.exchange(false)) snapshot = responder_.saved_state(false);
  } catch (...) {
    end_turn(ticket, std::nullopt);
    throw;
  }
  end_turn(ticket, std::move(snapshot));
  return answered ? Progress::kAnswered : Progress::kSlow;
}

void Session::tell_responder(const News& news, const Definition& definition) {
  if (news.saved_state) responder_.inherit(definition, *news.saved_state);
  if (news.controller) responder_.serve(*news.controller);
  if (news.gap) responder_.skip_gap();
}

// A controller that was replaced during its sample does not get the reply.
void Session::end_turn(Ticket ticket, std::optional<SavedState> snapshot) {
  const std::lock_guard lock(mutex_);
  busy_ = false;
  for (const auto& callback : std::exchange(waiting_, {})) callback();
  if (ticket != ticket_) throw Refusal(*revoked_);
  if (snapshot) snapshot_ = std::move(snapshot);
  if (holder_ == Holder::kSteps) extend_hold();
  last_solve_ = responder_.last_solve();
  owes_checkpoint_ = true;
}

void Session::when_idle(std::function<void()> callback) {
  const std::lock_guard lock(mutex_);
  if (busy_) {
    waiting_.push_back(std::move(callback));
  } else {
    callback();
  }
}

std::optional<LastSolve> Session::last_solve() const {
  const std::lock_guard lock(mutex_);
  return last_solve_;
}

std::optional<Session::Ticket> Session::resume(const Claim& claim) {
  const std::lock_guard lock(mutex_);
  if (claim.streaming() || holder_ != Holder::kSteps || !holding() || ownership_.controller != claim.identity()) {
    return std::nullopt;
  }
  extend_hold();
  return ticket_;
}

void Session::check(const Claim& claim) const {
  const std::lock_guard lock(mutex_);
  const bool returning = !claim.id.empty() && claim.identity() == ownership_.controller;
  if (holding() && ownership_.exclusive && !returning && !claim.take_over) throw held_by_another(name_);
  if (!claim.take_over && ousted_.contains(claim.identity())) throw was_ousted(name_);
}

std::optional<Session::Ticket> Session::grant(Claim claim, std::optional<Claims::Outcome> outcome) {
  const std::lock_guard lock(mutex_);
  const std::uint64_t epoch = outcome ? outcome->epoch : ownership_.epoch;
  if (closed_ || epoch < foreign_epoch_) return std::nullopt;
  const std::string identity = claim.identity();

  // Without a sample time, a long pause between two Steps may well be one step of the plant.
  const bool carries_on = !claim.streaming() && holder_ != Holder::kStream && identity == ownership_.controller &&
                          !definition_->factored->sample_time;
  news_.gap = news_.gap || !carries_on;
  news_.controller = identity;
  if (outcome && (ownership_.epoch == 0 || outcome->previous_epoch > ownership_.epoch)) {
    news_.saved_state = std::move(outcome->saved_state);
  }

  if (claim.take_over && epoch == 0) {
    ousted_.note_take_over(identity, holding() && ownership_.exclusive ? ownership_.controller : "");
    owes_checkpoint_ = true;
  }
  revoke(replaced(name_, ownership_.controller, identity));
  ownership_ = {epoch, identity, claim.exclusive()};
  holder_ = claim.streaming() ? Holder::kStream : Holder::kSteps;
  end_stream_ = std::move(claim.end_stream);
  extend_hold();
  on_record_ = true;
  if (holder_ == Holder::kStream && !busy_ && !news_.saved_state) responder_.prepare(*definition_);
  return ticket_;
}

bool Session::on_record(const Claim& claim) const {
  const std::lock_guard lock(mutex_);
  return on_record_ && foreign_epoch_ < ownership_.epoch && !ownership_.controller.empty() &&
         ownership_.controller == claim.identity();
}

void Session::release(Ticket ticket) {
  const std::lock_guard lock(mutex_);
  if (ticket == ticket_) let_go();
}

bool Session::held() const {
  const std::lock_guard lock(mutex_);
  return holding() && ownership_.exclusive;
}

bool Session::reconcile(const Claims::Head& head) {
  const std::lock_guard lock(mutex_);
  if (head.ownership.epoch <= std::max(ownership_.epoch, foreign_epoch_)) return false;
  if (head.ours) {
    // A claim that seemed to fail has reached the store after all. The next checkpoint puts the record right.
    if (!on_record_ || foreign_epoch_ > ownership_.epoch) news_.saved_state = SavedState{};
    ownership_.epoch = head.ownership.epoch;
    owes_checkpoint_ = true;
    return true;
  }
  foreign_epoch_ = head.ownership.epoch;
  last_solve_.reset();
  if (holder_ != Holder::kNone) revoke(replaced(name_, ownership_.controller, head.ownership.controller));
  return owes_checkpoint_;
}

void Session::close(const Refusal& reason) {
  const std::lock_guard lock(mutex_);
  revoke(reason);
  closed_ = true;
  owes_checkpoint_ = owes_checkpoint_ || on_record_;
}

bool Session::close_if_idle_for(Clock::duration duration) {
  const std::lock_guard lock(mutex_);
  if (holder_ != Holder::kNone || busy_ || owes_checkpoint_ || Clock::now() < held_until_ + duration) return false;
  closed_ = true;
  return true;
}

bool Session::owes_last_checkpoint() const {
  const std::lock_guard lock(mutex_);
  return owes_checkpoint_ && holder_ == Holder::kNone;
}

std::optional<Checkpoint> Session::checkpoint() {
  const std::lock_guard lock(mutex_);
  if (holder_ == Holder::kSteps && !holding()) let_go();
  if (!owes_checkpoint_) return std::nullopt;

  // A server that has the store to itself keeps the handover until it stops.
  const bool last = holder_ == Holder::kNone && (closed_ || ownership_.epoch != 0);
  Checkpoint checkpoint{name_, definition_->version.id, {}, ownership_, last};
  if (news_.saved_state) {
    checkpoint.saved_state = {news_.saved_state->memory, last ? news_.saved_state->handover : ""};
  } else if (!busy_) {
    checkpoint.saved_state = responder_.saved_state(last);
  } else if (snapshot_ && !last) {
    checkpoint.saved_state = std::move(*snapshot_);
  } else {
    snapshot_wanted_ = true;
    return std::nullopt;
  }
  ousted_.write_to(checkpoint.saved_state.memory);
  snapshot_wanted_ = busy_;
  snapshot_.reset();
  owes_checkpoint_ = false;
  return checkpoint;
}

void Session::settle(const Checkpoint& checkpoint, bool saved) {
  const std::lock_guard lock(mutex_);
  if (!saved) owes_checkpoint_ = true;
  if (saved && checkpoint.last && holder_ == Holder::kNone && checkpoint.ownership.epoch == ownership_.epoch) {
    on_record_ = false;
  }
}

bool Session::holding() const {
  return holder_ == Holder::kStream || (holder_ == Holder::kSteps && (busy_ || Clock::now() < held_until_));
}

void Session::extend_hold() {
  const double sample_time = definition_->factored->sample_time.value_or(0);
  held_until_ = Clock::now() + from_seconds(std::max(kShortestHold, kHeldSamples * sample_time));
}

void Session::revoke(const Refusal& reason) {
  if (end_stream_) end_stream_(reason);
  let_go();
  revoked_ = reason;
}

void Session::let_go() {
  if (holder_ != Holder::kNone && ownership_.epoch != 0) owes_checkpoint_ = true;
  if (!revoked_) revoked_.emplace(grpc::CANCELLED, "the controller has left");
  ++ticket_;
  holder_ = Holder::kNone;
  end_stream_ = nullptr;
  held_until_ = Clock::now();
}

}  // namespace clqr::server
