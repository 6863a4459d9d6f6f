#include "transport/call.h"

#include <google/protobuf/io/coded_stream.h>
#include <strings.h>

#include <cstring>

#include "base/log.h"
#include "transport/routes.h"

namespace clqr::server {
namespace {

using google::protobuf::io::CodedOutputStream;

// A status travels in a header, and clients refuse headers of more than 8 kB. Escaping can triple a message.
constexpr std::size_t kLongestMessage = 2000;

// A message may quote a name of any length, and is cut between two characters.
std::string shortened(std::string_view message) {
  std::size_t size = std::min(message.size(), kLongestMessage);
  while (size > 0 && size < message.size() && (message[size] & 0xC0) == 0x80) --size;
  return std::string(message.substr(0, size));
}

grpc::Status status_of(const Refusal& refusal) { return {refusal.code(), shortened(refusal.what())}; }

// Empty if there is none.
std::string_view bearer_token(const grpc::ServerContext& context) {
  constexpr std::string_view kScheme = "Bearer ";
  const auto found = context.client_metadata().find("authorization");
  if (found == context.client_metadata().end()) return {};
  const std::string_view value(found->second.data(), found->second.size());
  if (value.size() < kScheme.size() || strncasecmp(&value.front(), &kScheme.front(), kScheme.size()) != 0) return {};
  return value.substr(kScheme.size());
}

std::uint8_t* bytes_of(const grpc::Slice& slice) { return const_cast<std::uint8_t*>(slice.begin()); }

}  // namespace

grpc::Slice encode(const google::protobuf::MessageLite& message) {
  grpc::Slice slice(message.ByteSizeLong());
  std::ignore = message.SerializeWithCachedSizesToArray(bytes_of(slice));
  return slice;
}

grpc::Slice enclose(int field_number, std::string_view encoded) {
  constexpr std::uint32_t kLengthDelimited = 2;
  const std::uint32_t tag = static_cast<std::uint32_t>(field_number) << 3 | kLengthDelimited;
  grpc::Slice slice(CodedOutputStream::VarintSize32(tag) + CodedOutputStream::VarintSize64(encoded.size()) +
                    encoded.size());
  std::uint8_t* next = CodedOutputStream::WriteTagToArray(tag, bytes_of(slice));
  next = CodedOutputStream::WriteVarint64ToArray(encoded.size(), next);
  std::memcpy(next, encoded.data(), encoded.size());
  return slice;
}

void Call::await() {
  context_.AsyncNotifyWhenDone(done_.tag());
  slot_.queue.routes().request(slot_.route, context_, stream_, *slot_.queue.completions(), started_.tag());
}

void Call::started(bool ok) {
  if (!ok) {
    // The server is shutting down, and `done` never comes for a call that did not start.
    slot_.queue.drain();
    slot_.queue.remove(slot_.id);
    return;
  }
  slot_.queue.expect(slot_.route);
  state_ = State::kIdle;
  pending_ += 2;  // This event, and `done`.
  guarded([this] {
    if (must_leave()) throw shutting_down();
    authenticate();
    on_start();
  });
  settle();
}

void Call::authenticate() {
  const std::optional<Role> role = slot_.queue.routes()[slot_.route].role;
  const Gatekeeper* gatekeeper = service().gatekeeper.get();
  if (!role || gatekeeper == nullptr) {
    static const auto kAnyone = std::make_shared<const Caller>();
    caller_ = kAnyone;
    return;
  }
  token_generation_ = gatekeeper->generation();
  const std::string_view token = bearer_token(context_);
  std::shared_ptr<const Caller> caller = gatekeeper->identify(token);
  if (caller == nullptr) {
    throw Refusal(grpc::UNAUTHENTICATED, token.empty() ? "the server needs a bearer token" : "the token is not known");
  }
  caller_ = std::move(caller);
  caller_->require(*role);
  authorise();
}

Registry::Requester Call::requester() const {
  std::string name = caller_->name;
  if (name.empty()) {
    // Only a connection with mutual TLS has a name here.
    const auto connection = context_.auth_context();
    const auto names =
        connection ? connection->FindPropertyValues("x509_common_name") : std::vector<grpc::string_ref>{};
    name = names.empty() ? "anonymous" : std::string(names.front().data(), names.front().size());
  }
  const std::chrono::duration<double> left = context_.deadline() - std::chrono::system_clock::now();
  return {name + " at " + context_.peer(), Clock::now() + from_seconds(std::max(0.0, left.count()))};
}

void Call::drain() {
  if (must_leave() && (state_ == State::kReading || state_ == State::kIdle)) finish(status_of(shutting_down()));
}

std::optional<Departure> Call::spare() {
  std::shared_ptr<const Definition> definition = loop();
  if (definition == nullptr) return std::nullopt;
  reprieve_ = std::make_shared<bool>();
  const auto dismiss = [this] {
    reprieve_ = nullptr;
    drain();
  };
  return Departure{std::move(definition), reprieve_, resumer(dismiss)};
}

void Call::tick(Clock::time_point now) {
  if (state_ == State::kAwaited) return;
  if (timed_ && to_seconds(now - since_) > service().resources.settings.client_timeout) {
    finish({grpc::DEADLINE_EXCEEDED, "no request came in time (the server's --client-timeout)"});
    // A status cannot overtake a reply that the client does not read.
    if (state_ == State::kWriting) context_.TryCancel();
    timed_ = false;
  }
  if (ended_) return;
  guarded([this] {
    const Gatekeeper* gatekeeper = service().gatekeeper.get();
    if (gatekeeper != nullptr && gatekeeper->generation() != token_generation_) authenticate();
    if (state_ == State::kIdle) on_tick();
  });
}

void Call::read(Patience patience) {
  if (must_leave()) throw shutting_down();
  state_ = State::kReading;
  timed_ = patience == Patience::kLimited;
  if (timed_) since_ = Clock::now();
  ++pending_;
  stream_.Read(&request_, was_read_.tag());
}

void Call::was_read(bool ok) {
  state_ = State::kWorking;
  timed_ = false;
  since_ = Clock::now();
  guarded([this, ok] {
    if (!ok) return on_no_more_requests();
    if (const std::size_t limit = service().resources.capacity.message_size; request_size() > limit) {
      throw past_limit(
          "the request has " + std::to_string(request_size()) + " bytes, but may have " + std::to_string(limit),
          "max-message-size");
    }
    on_request();
  });
  settle();
}

std::string_view Call::request() {
  if (flat_request_.size() == 0 && !request_.TrySingleSlice(&flat_request_).ok() &&
      !request_.DumpToSingleSlice(&flat_request_).ok()) {
    throw invalid("the request cannot be read");
  }
  return {reinterpret_cast<const char*>(flat_request_.begin()), flat_request_.size()};
}

void Call::enqueue_request() {
  Resources& resources = service().resources;
  if (!queued_) queued_.emplace(resources.queued, 1);
  if (request_size() > kSmallRequest) queued_bytes_.emplace(resources.memory, request_size());
}

void Call::drop_request() {
  flat_request_ = {};
  request_.Clear();
  queued_.reset();
  queued_bytes_.reset();
}

void Call::write(const grpc::Slice& response) {
  state_ = State::kWriting;
  timed_ = true;
  since_ = Clock::now();
  ++pending_;
  stream_.Write(grpc::ByteBuffer(&response, 1), was_written_.tag());
}

void Call::write_last(const grpc::Slice& response) {
  if (!end(grpc::OK)) return;
  state_ = State::kWriting;
  timed_ = true;
  since_ = Clock::now();
  ++pending_;
  stream_.WriteAndFinish(grpc::ByteBuffer(&response, 1), {}, grpc::Status::OK, finished_.tag());
}

void Call::was_written(bool ok) {
  state_ = State::kIdle;
  timed_ = false;
  if (unsent_status_ != nullptr) send_status(*unsent_status_);
  guarded([this, ok] {
    if (!ok) return finish(grpc::Status::CANCELLED);
    if (must_leave()) throw shutting_down();
    on_written();
  });
  settle();
}

void Call::finish(const grpc::Status& status) {
  if (!end(status.error_code())) return;
  if (status.error_code() == grpc::UNAUTHENTICATED || status.error_code() == grpc::PERMISSION_DENIED) {
    static log::Throttle throttle(std::chrono::milliseconds(100));
    if (throttle.allows()) {
      log::warning("call refused", {{"method", slot_.queue.routes()[slot_.route].method},
                                    {"by", caller_ != nullptr ? requester().name : context_.peer()},
                                    {"reason", status.error_message()}});
    }
  }
  if (state_ == State::kWriting) {
    unsent_status_ = std::make_unique<grpc::Status>(status);
  } else {
    send_status(status);
  }
}

bool Call::end(grpc::StatusCode code) {
  if (ended_.exchange(true)) return false;
  on_end();
  service().resources.metrics.count_call(slot_.queue.routes()[slot_.route].method, code);
  return true;
}

void Call::send_status(const grpc::Status& status) {
  ++pending_;
  stream_.Finish(status, finished_.tag());
}

void Call::finished(bool /*ok*/) { settle(); }

void Call::done(bool /*ok*/) {
  end(grpc::CANCELLED);
  settle();
}

void Call::settle() {
  if (--pending_ == 0) slot_.queue.remove(slot_.id);
}

void Call::submit(Pool& pool, std::function<void()> work, std::function<void()> then, Clock::time_point deadline) {
  ++pending_;
  pool.submit(
      [this, work = std::move(work), then = std::move(then)]() mutable {
        std::exception_ptr failure;
        try {
          if (!ended_) work();
        } catch (...) {
          failure = std::current_exception();
        }
        // All that the job holds is let go before the call is, and so before the server can be.
        work = nullptr;
        slot_.queue.post([this, failure = std::move(failure), then = std::exchange(then, nullptr)]() mutable {
          guarded([&] { failure ? std::rethrow_exception(failure) : then(); });
          then = nullptr;
          settle();
        });
      },
      deadline);
}

std::function<void()> Call::resumer(std::function<void()> step) {
  return [&queue = slot_.queue, id = slot_.id, step = std::move(step)] {
    queue.post(id, [step](Call& call) { call.guarded(step); });
  };
}

std::function<void(const Refusal&)> Call::ender() {
  return [&queue = slot_.queue, id = slot_.id](const Refusal& reason) {
    queue.post(id, [status = status_of(reason)](Call& call) { call.finish(status); });
  };
}

void Call::guarded(const std::function<void()>& step) {
  if (ended_) return;
  try {
    step();
  } catch (const Refusal& refusal) {
    finish(status_of(refusal));
  } catch (const std::bad_alloc&) {
    finish({grpc::RESOURCE_EXHAUSTED, "the server is out of memory"});
  } catch (const std::exception& fault) {
    log::error("a call failed", {{"method", slot_.queue.routes()[slot_.route].method}, {"reason", fault.what()}});
    finish({grpc::INTERNAL, "the server failed; its log says why"});
  }
}

}  // namespace clqr::server
