#include "link.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "attempt.h"

namespace clqr::client {
namespace {

using namespace std::chrono_literals;

// After a first retry at once, the wait doubles from the one to the other.
constexpr std::chrono::duration<double> kFirstBackoff = 2ms;
constexpr std::chrono::duration<double> kLongestBackoff = 256ms;

// A stream that owes an answer for this long is taken for dead. The time doubles with each such stream in a row, so
// that a plant that is slow to factor gets its turn.
constexpr auto kFirstPatience = 2s;
constexpr int kPatienceDoublings = 5;

constexpr auto kFetchInterval = 1s;
constexpr auto kCloseTimeout = 1s;

std::string unique_id() {
  std::random_device random;
  std::string id;
  for (int i = 0; i < 32; ++i) id += "0123456789abcdef"[random() % 16];
  return id;
}

}  // namespace

Link::Link(Client client, v1::Open open)
    : client_(std::move(client)), open_(std::move(open)), jitter_(std::random_device()()) {
  open_.mutable_controller()->set_id(unique_id());
  attempt_ = std::make_unique<Attempt>(client_, open_, nullptr);
  while (!attempt_->opened()) {
    advance(Clock::time_point::max());
    if (const auto& ending = attempt_->ending()) throw Error(ending->error_code(), ending->error_message());
  }
  // From now on the id replaces the link's own dead streams, and another controller is left alone.
  open_.mutable_controller()->set_take_over(false);
}

Link::~Link() {
  if (attempt_) attempt_->close(Clock::now() + kCloseTimeout);
}

std::optional<v1::Reply> Link::exchange(const v1::Sample& sample, Clock::time_point deadline) {
  drop_if_silent();
  bool sent = false;
  while (attempt_ || dial(deadline)) {
    if (const auto& ending = attempt_->ending()) {
      drop(ending->error_code(), ending->error_message());
      sent = false;
      continue;
    }
    if (!sent && attempt_->can_send()) {
      attempt_->send(sample);
      sent = true;
    }
    if (!advance(deadline)) {
      // The server takes the samples of one stream to be one step apart, so a stream must not skip any.
      if (!sent && attempt_->has_sent()) drop(grpc::UNAVAILABLE, "the server has fallen behind");
      break;
    }
    if (std::optional<v1::Reply> reply = attempt_->take_reply()) {
      failures_ = silences_ = 0;
      if (reply->sequence() != sample.sequence()) {
        // A late reply shows an update too. The fetch ends in a later advance, so it delays no sample.
        if (start_fetch(*reply)) fetch_at_ = Clock::now() + kFetchInterval;
        continue;
      }
      follow_update(*reply, deadline);
      return reply;
    }
  }
  return std::nullopt;
}

std::string Link::reason() const {
  return attempt_ && attempt_->opened() ? "no reply within the deadline" : last_failure_;
}

// Starts an attempt, unless the backoff outlasts the deadline.
bool Link::dial(Clock::time_point deadline) {
  if (replaced_ || std::max(dial_at_, Clock::now()) >= deadline) return false;
  std::this_thread::sleep_until(dial_at_);
  if (!keep_connection_) {
    try {
      client_ = client_.with_new_connection();
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch): a certificate is being replaced; the old one may do.
    }
  }
  attempt_ = std::make_unique<Attempt>(client_, open_, session_gone_ ? &session_->plant() : nullptr);
  return true;
}

bool Link::advance(Clock::time_point deadline) {
  if (!attempt_->advance(deadline)) return false;
  if (auto session = attempt_->take_session()) session_ = std::make_shared<const v1::Session>(*std::move(session));
  return true;
}

void Link::drop_if_silent() {
  const auto silent = [this] {
    return attempt_->silence() > kFirstPatience * (1 << std::min(silences_, kPatienceDoublings));
  };
  if (!attempt_ || !silent()) return;
  // Nothing is read between samples, so the answer may be waiting.
  while (silent() && !attempt_->ending() && advance(Clock::now())) attempt_->take_reply();
  if (!silent() || attempt_->ending()) return;
  ++silences_;
  drop(grpc::UNAVAILABLE, "the server has fallen silent");
}

void Link::drop(grpc::StatusCode code, const std::string& message) {
  last_failure_ = message;
  // A proxy's connection outlives the replica behind it, and a handshake costs more than all the rest of moving. One
  // that has been silent, or has failed twice, may be dead.
  keep_connection_ = attempt_->ending() && (failures_ == 0 || code == grpc::NOT_FOUND);
  attempt_.reset();
  replaced_ = open_.has_session() && (code == grpc::ABORTED || code == grpc::FAILED_PRECONDITION);
  const bool was_gone = std::exchange(session_gone_, open_.has_session() && code == grpc::NOT_FOUND);

  dial_at_ = Clock::now();
  if (failures_ > 0 && (was_gone || !session_gone_)) {
    const auto backoff = std::min(kFirstBackoff * (1 << (failures_ - 1)), kLongestBackoff);
    // The jitter keeps loops that lost one server from returning all at once.
    dial_at_ += std::chrono::duration_cast<Clock::duration>(backoff * std::uniform_real_distribution(0.5)(jitter_));
  }
  failures_ = std::min(failures_ + 1, 16);
}

// Inputs made without the server must keep to the limits in force, so an update is fetched as soon as it shows. The
// revision can fall too, if the store loses its latest writes.
bool Link::start_fetch(const v1::Reply& reply) {
  if (!open_.has_session() || reply.revision() == session_->revision()) return false;
  if (attempt_->fetching() || Clock::now() < fetch_at_) return false;
  attempt_->fetch_session();
  return true;
}

void Link::follow_update(const v1::Reply& reply, Clock::time_point deadline) {
  if (!start_fetch(reply)) return;
  while (attempt_->fetching() && advance(deadline)) {
  }
  if (reply.revision() != session_->revision()) fetch_at_ = Clock::now() + kFetchInterval;
}

}  // namespace clqr::client
