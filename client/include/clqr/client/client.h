#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "clqr/client/error.h"
#include "clqr/v1/control.pb.h"

namespace grpc {
class Channel;
class ClientContext;
}  // namespace grpc

namespace clqr::client {

// Paths of PEM files. They are read for each new connection, so a renewed certificate needs no restart.
struct Tls {
  std::string ca_file;      // Who may have signed the server's certificate. Empty: the system's authorities.
  std::string cert_file;    // For mutual TLS: the caller's certificate,
  std::string key_file;     // and its private key.
  std::string server_name;  // The name that the server's certificate must hold. Empty: the address's host.
};

struct Options {
  std::optional<Tls> tls;  // Absent: plain text.
  std::string token;       // Sent as "authorization: Bearer TOKEN".
  // For each call but a stream. A call that carries a sample gets the sample's time limit on top.
  std::chrono::milliseconds timeout = std::chrono::seconds(120);
  // While a call or stream is open, a silent server is pinged this often, and given up 20 s after an unanswered ping.
  std::chrono::milliseconds keepalive = std::chrono::seconds(20);
  bool use_proxy = false;          // Obey grpc_proxy, https_proxy and http_proxy.
  bool allow_plain_token = false;  // Send the token without TLS, even to another machine.
};

// A Control stream that waits for each reply and does not reconnect. To control equipment, use Loop.
// One thread may use it at a time.
class Stream {
 public:
  Stream(Stream&&) noexcept;
  Stream& operator=(Stream&&) noexcept;
  ~Stream();  // Cancels the stream if it is still open.

  // As it was when the stream opened.
  const v1::Session& session() const;

  // A faulty sample gets a reply with STATUS_INVALID_SAMPLE. Throws Error if the stream has ended.
  v1::Reply step(const v1::Sample& sample);

  // Ends the stream and waits until the server has let go of the session.
  void close();

 private:
  friend class Client;
  struct Call;
  explicit Stream(std::unique_ptr<Call> call);

  std::unique_ptr<Call> call_;
};

// The calls of ControlService, which control.proto describes. Each blocks, and throws Error if it fails.
// Any number of threads may share a client. Its copies share its connection.
class Client {
 public:
  // Connects at the first call. The address is HOST:PORT, or any other that gRPC knows, such as unix:PATH.
  // Throws Error, with INVALID_ARGUMENT, if an option is faulty or a file cannot be read.
  explicit Client(std::string address, Options options = {});

  // Uses the caller's channel, which makes the options on TLS, keepalives and proxies the caller's business.
  explicit Client(std::shared_ptr<grpc::Channel> channel, Options options = {});

  v1::Session create_session(const v1::Plant& plant) const;

  // Checks and factors the plant, and stores nothing.
  v1::Session validate(const v1::Plant& plant) const;

  v1::Session get_session(const std::string& name) const;

  // The same without the design, so that the server need not factor the plant.
  v1::Session get_session_without_design(const std::string& name) const;

  // Every page.
  std::vector<v1::SessionSummary> list_sessions() const;

  // Replaces the given fields, such as "setpoint" or "limits.input", or with none the whole plant.
  v1::Session update_session(const v1::Plant& plant, const std::vector<std::string>& fields = {},
                             std::optional<std::uint64_t> expected_revision = {}) const;

  void delete_session(const std::string& name) const;

  v1::Reply solve(const v1::Plant& plant, const v1::Sample& sample) const;

  v1::Reply step(const std::string& session, const v1::Sample& sample, const v1::Controller& controller = {}) const;

  // Opens a stream to a named session.
  Stream control(const std::string& session, const v1::Controller& controller = {}) const;

  // Opens a stream with a session of its own, which ends with it.
  Stream control(const v1::Plant& plant) const;

  // A client like this one with a connection of its own. Over the caller's channel, it is a copy.
  Client with_new_connection() const;

  // For callers who drive the generated stub themselves: the channel, and a context for one call. It carries the
  // token and, if a session is named, the header "clqr-session" that proxies route by. That holds the name with every
  // byte but letters, digits and "-._~" percent-encoded.
  const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }
  std::unique_ptr<grpc::ClientContext> context(const std::string& session = {}) const;

 private:
  std::unique_ptr<grpc::ClientContext> timed_context(const std::string& session, double extra_seconds = 0) const;
  Stream open(const v1::Open& open) const;

  std::string address_;  // Empty over the caller's channel.
  Options options_;
  std::shared_ptr<grpc::Channel> channel_;
};

}  // namespace clqr::client
