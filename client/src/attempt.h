#pragma once

#include <grpcpp/client_context.h>
#include <grpcpp/completion_queue.h>

#include <chrono>
#include <memory>
#include <optional>

#include "clqr/client/client.h"
#include "clqr/v1/control.grpc.pb.h"

namespace clqr::client {

using Clock = std::chrono::steady_clock;

// One life of a Control stream, from dialling to its end. Nothing blocks but advance, and that only until its deadline,
// so an attempt can span several samples.
class Attempt {
 public:
  // If a plant is given, creates its session first.
  Attempt(const Client& client, const v1::Open& open, const v1::Plant* create);
  ~Attempt();

  // Handles one event. False if the deadline came first.
  bool advance(Clock::time_point deadline);

  bool can_send() const;

  // Asks for the law too, if this stream's server knows of laws.
  void send(const v1::Sample& sample);

  // Asks for the session as it is now, which take_session then yields.
  void fetch_session();
  bool fetching() const { return fetch_reader_ != nullptr; }

  // Ends the stream in good order, if the deadline allows.
  void close(Clock::time_point deadline);

  // What the last event brought, if anything.
  std::optional<v1::Session> take_session() { return std::exchange(session_, {}); }
  std::optional<v1::Reply> take_reply() { return std::exchange(reply_, {}); }

  bool opened() const { return opened_; }
  bool has_sent() const { return has_sent_; }

  // For how long an answer has been owed with no word from the server.
  Clock::duration silence() const;

  // Present once the attempt is over.
  const std::optional<grpc::Status>& ending() const { return ending_; }

 private:
  enum class Event { kCreated, kStarted, kWritten, kRead, kFinished, kFetched, kAsked, kAnswered };

  static void* tag(Event event);
  void start();
  void ask_why();
  void handle(Event event, bool ok);
  void handle_response();

  Client client_;
  v1::ControlService::Stub stub_;
  grpc::CompletionQueue queue_;
  std::string name_;

  std::unique_ptr<grpc::ClientContext> create_context_;
  std::unique_ptr<grpc::ClientAsyncResponseReader<v1::CreateSessionResponse>> create_reader_;
  v1::CreateSessionResponse created_;

  std::unique_ptr<grpc::ClientContext> fetch_context_;
  std::unique_ptr<grpc::ClientAsyncResponseReader<v1::GetSessionResponse>> fetch_reader_;
  v1::GetSessionResponse fetched_;
  grpc::Status fetch_status_;

  std::unique_ptr<grpc::ClientContext> context_;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::ControlRequest, v1::ControlResponse>> stream_;
  v1::ControlRequest request_;
  v1::ControlResponse response_;
  grpc::Status status_;

  std::unique_ptr<grpc::ClientContext> inquiry_context_;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::ControlRequest, v1::ControlResponse>> inquiry_;

  bool opened_ = false;
  bool knows_laws_ = false;  // A fetched session cannot tell, as it may come from another replica.
  bool writable_ = false;
  bool finishing_ = false;
  bool has_sent_ = false;
  int owed_ = 1;  // Requests not yet answered, the opening one included.
  Clock::time_point quiet_since_ = Clock::now();
  std::optional<v1::Session> session_;
  std::optional<v1::Reply> reply_;
  std::optional<grpc::Status> ending_;
};

}  // namespace clqr::client
