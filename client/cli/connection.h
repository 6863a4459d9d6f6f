#pragma once

#include <memory>
#include <optional>
#include <string>

#include "client/cli/command.h"
#include "clqr/client/client.h"
#include "clqr/client/plant_file.h"

namespace clqr::server {
class InProcessServer;
}

namespace clqr::cli {

// The flags that say which server to call, and as whom.
class ConnectionFlags {
 public:
  // Add them last: they get a heading of their own.
  void add_to(Command& command);

 private:
  friend class Connection;
  client::Options options() const;

  std::optional<Command> command_;
  std::string server_;
  bool tls_ = false;
  client::Tls files_;
  std::string token_file_;
  bool use_proxy_ = false;
  bool allow_plain_token_ = false;
};

// What to call if no server is named.
enum class Fallback { kInProcess, kLocalServer };

// A client, with the in-process service behind it if it has one. It must outlive the client's streams.
class Connection {
 public:
  Connection(const ConnectionFlags& flags, Fallback fallback);
  ~Connection();

  const client::Client& client() const { return *client_; }
  bool in_process() const { return server_ != nullptr; }

 private:
  std::unique_ptr<server::InProcessServer> server_;
  std::optional<client::Client> client_;
};

// Returns call(), and reports the service's refusal of the plant as a fault at its line in the file.
template <class Call>
auto with_lines_of(const client::PlantFile& file, Call call) {
  try {
    return call();
  } catch (const client::Error& error) {
    if (error.code() != grpc::StatusCode::INVALID_ARGUMENT) throw;
    throw client::InputError(file.locate(error.what()));
  }
}

}  // namespace clqr::cli
