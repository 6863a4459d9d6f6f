#pragma once

#include <google/protobuf/message_lite.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/async_stream.h>
#include <grpcpp/support/byte_buffer.h>

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "transport/queue.h"
#include "transport/service.h"

namespace clqr::server {

// A larger request is parsed off the queue's thread if it can hold a plant, and counts against the server's memory.
inline constexpr std::size_t kSmallRequest = 8192;

// Which call this is.
struct CallSlot {
  Queue& queue;
  Queue::CallId id;
  std::size_t route;
};

// One call of any method, from its arrival to its end. To the transport every call is a stream of bytes both ways, so
// a caller is checked before its request is read, and one set of rules bounds them all.
//
// A call does one thing at a time: it reads, works or writes. So a client that does not read stops being read from.
// All functions are for the queue's thread, unless they say otherwise. A hook ends the call by throwing a Refusal.
class Call {
 public:
  explicit Call(const CallSlot& slot) : slot_(slot) {}
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  virtual ~Call() = default;

  void await();

  // Ends the call now, or after the reply that it is working on, unless it has been spared.
  void drain();

  // Absent unless the call is a running loop.
  std::optional<Departure> spare();

  // Ends a call whose client has stalled, or whose token has been withdrawn.
  void tick(Clock::time_point now);

 protected:
  // A running loop may be silent for as long as it likes.
  enum class Patience { kLimited, kEndless };

  virtual void on_start() = 0;
  virtual void on_request() = 0;
  virtual void on_written() {}
  virtual void on_no_more_requests() { throw invalid("the request is missing"); }
  virtual void on_tick() {}
  virtual void on_end() {}

  // The session that the call controls, if it is a stream that has opened and not ended.
  virtual std::shared_ptr<const Definition> loop() const { return nullptr; }

  // Throws unless the caller may still make this call.
  virtual void authorise() const {}

  Service& service() const { return slot_.queue.service(); }
  const Caller& caller() const { return *caller_; }

  // The caller for the log, and their deadline.
  Registry::Requester requester() const;

  // Any thread may read the request, until drop_request or the next read.
  std::size_t request_size() const { return request_.Length(); }
  std::string_view request();
  void drop_request();

  // When the request was read.
  Clock::time_point arrival() const { return since_; }

  void read(Patience patience = Patience::kLimited);
  void write(const grpc::Slice& response);
  void write_last(const grpc::Slice& response);
  void finish(const grpc::Status& status);

  // Counts the request against the limits on queued work, until drop_request.
  void enqueue_request();

  // Runs `work` in the pool, and then `then` here with its result. If the call ends meanwhile, they may be skipped.
  template <typename Work, typename Then>
  void offload(Pool& pool, Work work, Then then, Clock::time_point deadline = Clock::time_point::max()) {
    auto result = std::make_shared<std::optional<std::invoke_result_t<Work>>>();
    submit(
        pool, [result, work = std::move(work)] { result->emplace(work()); },
        [result, then = std::move(then)] { then(std::move(**result)); }, deadline);
  }

  // A function for any thread, and for any time, that runs the step here if the call has not ended.
  std::function<void()> resumer(std::function<void()> step);
  std::function<void(const Refusal&)> ender();

 private:
  enum class State { kAwaited, kReading, kWorking, kWriting, kIdle };

  void started(bool ok);
  void was_read(bool ok);
  void was_written(bool ok);
  void finished(bool ok);
  void done(bool ok);

  bool must_leave() const { return slot_.queue.draining() && reprieve_ == nullptr; }
  void authenticate();
  void submit(Pool& pool, std::function<void()> work, std::function<void()> then, Clock::time_point deadline);
  void guarded(const std::function<void()>& step);
  bool end(grpc::StatusCode code);
  void send_status(const grpc::Status& status);
  void settle();

  const CallSlot slot_;
  grpc::ServerContext context_;
  grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer> stream_{&context_};

  State state_ = State::kAwaited;
  int pending_ = 0;  // Events and jobs. The call is removed when none is left.
  std::atomic<bool> ended_ = false;
  bool timed_ = false;  // Whether it waits for its client, with limited patience.
  Clock::time_point since_;
  std::unique_ptr<grpc::Status> unsent_status_;
  std::shared_ptr<const void> reprieve_;  // Set while the call is spared.

  std::shared_ptr<const Caller> caller_;
  int token_generation_ = 0;

  grpc::ByteBuffer request_;
  grpc::Slice flat_request_;
  std::optional<Charge> queued_;
  std::optional<Charge> queued_bytes_;

  EventOf<Call, &Call::started> started_{*this};
  EventOf<Call, &Call::was_read> was_read_{*this};
  EventOf<Call, &Call::was_written> was_written_{*this};
  EventOf<Call, &Call::finished> finished_{*this};
  EventOf<Call, &Call::done> done_{*this};
};

grpc::Slice encode(const google::protobuf::MessageLite& message);

// The message whose only field, of this number, is the encoded one.
grpc::Slice enclose(int field_number, std::string_view encoded);

}  // namespace clqr::server
