#include "client/cli/connection.h"

#include <fmt/format.h>

#include <cstdlib>

#include "client/src/files/text.h"
#include "clqr/server/in_process.h"

namespace clqr::cli {
namespace {

constexpr const char* kLocalServer = "127.0.0.1:50051";

// A token is never a flag, since other users of the machine can read a command line.
std::string read_token(const std::string& file) {
  if (file.empty()) {
    const char* token = std::getenv("CLQR_TOKEN");
    return std::string(trim(token ? token : ""));
  }
  try {
    const std::string text = decode(read_bytes(file));
    const std::string_view token = trim(text);
    if (token.empty() || token.find_first_of(" \t\n") != std::string_view::npos) {
      throw InputError("must hold one token and nothing else");
    }
    return std::string(token);
  } catch (const InputError& error) {
    throw error.in(file);
  }
}

}  // namespace

void ConnectionFlags::add_to(Command& command) {
  command.heading("Connection");
  command.option("--server ADDRESS", server_, "The server, as HOST:PORT");
  command.flag("--tls", tls_, "Use TLS. The next four flags imply it");
  command.option("--server-ca FILE", files_.ca_file,
                 "Who may have signed the server's certificate. Default: the system's");
  command.option("--server-name NAME", files_.server_name, "The name in the server's certificate, if not its host");
  command.option("--client-cert FILE", files_.cert_file, "Your certificate, for mutual TLS");
  command.option("--client-key FILE", files_.key_file, "Its private key");
  command.option("--token-file FILE", token_file_, "Your bearer token. Default: the variable CLQR_TOKEN");
  command.flag("--allow-plain-token", allow_plain_token_, "Send the token without TLS, even to another machine");
  command.flag("--use-proxy", use_proxy_, "Obey grpc_proxy, https_proxy and http_proxy");
  command_.emplace(command);
}

client::Options ConnectionFlags::options() const {
  if (files_.cert_file.empty() != files_.key_file.empty())
    throw InputError("--client-cert and --client-key go together");
  client::Options options;
  if (tls_ || !files_.ca_file.empty() || !files_.server_name.empty() || !files_.cert_file.empty()) options.tls = files_;
  options.token = read_token(token_file_);
  options.use_proxy = use_proxy_;
  options.allow_plain_token = allow_plain_token_;
  return options;
}

Connection::Connection(const ConnectionFlags& flags, Fallback fallback) {
  if (!flags.server_.empty() || fallback == Fallback::kLocalServer) {
    client_.emplace(flags.server_.empty() ? kLocalServer : flags.server_, flags.options());
    return;
  }
  for (const char* flag : {"--tls", "--server-ca", "--server-name", "--client-cert", "--client-key", "--token-file",
                           "--allow-plain-token", "--use-proxy"}) {
    if (flags.command_->typed(flag)) throw InputError(fmt::format("{} needs --server", flag));
  }
  server_ = std::make_unique<server::InProcessServer>();
  client_.emplace(server_->channel());
}

Connection::~Connection() = default;

}  // namespace clqr::cli
