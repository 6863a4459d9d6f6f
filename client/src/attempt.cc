#include "attempt.h"

#include <grpcpp/channel.h>

#include <array>

namespace clqr::client {
namespace {

constexpr int kMostOwed = 64;
constexpr auto kFetchTimeout = std::chrono::seconds(10);

// gRPC's own conversion takes the wall clock, which can jump.
gpr_timespec monotonic(Clock::time_point deadline) {
  if (deadline == Clock::time_point::max()) return gpr_inf_future(GPR_CLOCK_MONOTONIC);
  const std::chrono::nanoseconds left = deadline - Clock::now();
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_nanos(left.count(), GPR_TIMESPAN));
}

}  // namespace

void* Attempt::tag(Event event) {
  static std::array events = {Event::kCreated,  Event::kStarted, Event::kWritten, Event::kRead,
                              Event::kFinished, Event::kFetched, Event::kAsked,   Event::kAnswered};
  return &events[static_cast<int>(event)];
}

Attempt::Attempt(const Client& client, const v1::Open& open, const v1::Plant* create)
    : client_(client), stub_(client.channel()), name_(open.session()), context_(client.context(name_)) {
  *request_.mutable_open() = open;
  if (create == nullptr) {
    start();
    return;
  }
  v1::CreateSessionRequest request;
  *request.mutable_plant() = *create;
  create_context_ = client_.context(name_);
  create_reader_ = stub_.AsyncCreateSession(create_context_.get(), request, &queue_);
  create_reader_->Finish(&created_, &status_, tag(Event::kCreated));
}

Attempt::~Attempt() {
  for (const auto* context : {&create_context_, &fetch_context_, &inquiry_context_, &context_}) {
    if (*context) (*context)->TryCancel();
  }
  queue_.Shutdown();
  void* event = nullptr;
  bool ok = false;
  while (queue_.Next(&event, &ok)) {
  }
}

void Attempt::start() { stream_ = stub_.AsyncControl(context_.get(), &queue_, tag(Event::kStarted)); }

// Some proxies cancel a refused stream whose requests have not ended, and the refusal is then lost. This sends the
// headers, the opening and the end as one.
void Attempt::ask_why() {
  inquiry_context_ = client_.context(name_);
  inquiry_context_->set_initial_metadata_corked(true);
  inquiry_ = stub_.AsyncControl(inquiry_context_.get(), &queue_, nullptr);
  inquiry_->WriteLast(request_, {}, tag(Event::kAsked));
}

bool Attempt::advance(Clock::time_point deadline) {
  void* event = nullptr;
  bool ok = false;
  if (queue_.AsyncNext(&event, &ok, monotonic(deadline)) != grpc::CompletionQueue::GOT_EVENT) return false;
  handle(*static_cast<Event*>(event), ok);
  return true;
}

void Attempt::handle(Event event, bool ok) {
  switch (event) {
    case Event::kCreated:
      // ALREADY_EXISTS: someone has applied another plant meanwhile, and theirs stands.
      if (status_.ok() || status_.error_code() == grpc::ALREADY_EXISTS) {
        start();
      } else {
        ending_ = status_;
      }
      return;
    case Event::kStarted:
      if (!ok) break;
      stream_->Write(request_, tag(Event::kWritten));
      stream_->Read(&response_, tag(Event::kRead));
      return;
    case Event::kWritten:
      writable_ = ok;  // If not, the pending read fails too.
      return;
    case Event::kRead:
      if (!ok) break;
      handle_response();
      stream_->Read(&response_, tag(Event::kRead));
      return;
    case Event::kFinished:
      if (status_.error_code() == grpc::CANCELLED && !opened_ && !inquiry_) return ask_why();
      ending_ = status_.ok() ? grpc::Status(grpc::UNAVAILABLE, "the server ended the stream") : status_;
      return;
    case Event::kFetched:
      if (fetch_status_.ok()) session_ = std::move(*fetched_.mutable_session());
      fetch_reader_.reset();
      return;
    case Event::kAsked:
      return inquiry_->Read(&response_, tag(Event::kAnswered));
    case Event::kAnswered:
      return inquiry_->Finish(&status_, tag(Event::kFinished));
  }
  finishing_ = true;
  stream_->Finish(&status_, tag(Event::kFinished));
}

void Attempt::handle_response() {
  --owed_;
  quiet_since_ = Clock::now();
  if (response_.has_opened()) {
    opened_ = true;
    knows_laws_ = response_.opened().has_target();
    session_ = std::move(*response_.mutable_opened());
  } else {
    reply_ = std::move(*response_.mutable_reply());
  }
}

bool Attempt::can_send() const { return opened_ && writable_ && !finishing_ && owed_ < kMostOwed; }

void Attempt::send(const v1::Sample& sample) {
  if (owed_++ == 0) quiet_since_ = Clock::now();
  writable_ = false;
  has_sent_ = true;
  *request_.mutable_sample() = sample;
  request_.mutable_sample()->set_with_law(knows_laws_);
  stream_->Write(request_, tag(Event::kWritten));
}

void Attempt::fetch_session() {
  v1::GetSessionRequest request;
  request.set_name(name_);
  fetch_context_ = client_.context(name_);
  fetch_context_->set_deadline(monotonic(Clock::now() + kFetchTimeout));
  fetch_reader_ = stub_.AsyncGetSession(fetch_context_.get(), request, &queue_);
  fetch_reader_->Finish(&fetched_, &fetch_status_, tag(Event::kFetched));
}

void Attempt::close(Clock::time_point deadline) {
  if (!opened_) return;
  bool said = false;
  while (!ending_) {
    if (!said && writable_ && !finishing_) {
      stream_->WritesDone(tag(Event::kWritten));
      said = true;
    }
    if (!advance(deadline)) return;
  }
}

Clock::duration Attempt::silence() const { return owed_ > 0 ? Clock::now() - quiet_since_ : Clock::duration::zero(); }

}  // namespace clqr::client
