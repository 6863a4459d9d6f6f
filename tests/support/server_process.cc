#include "tests/support/server_process.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <stdexcept>
#include <utility>

namespace clqr::test {
namespace {

// The text under a key of the line of JSON that a server prints when it is ready.
std::string text_at(const std::string& line, const std::string& key) {
  const std::string opening = '"' + key + "\":\"";
  const std::size_t begin = line.find(opening) + opening.size();
  return line.substr(begin, line.find('"', begin) - begin);
}

}  // namespace

std::string server_program() { return CLQR_SERVER_PROGRAM; }

std::optional<std::string> http_get(const std::string& address, std::string_view path) {
  const sockaddr_in peer{.sin_family = AF_INET,
                         .sin_port = htons(std::stoi(address.substr(address.rfind(':') + 1))),
                         .sin_addr = {htonl(INADDR_LOOPBACK)}};
  const int connection = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const timeval timeout{.tv_sec = kPatience.count()};
  setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);

  std::string response;
  const std::string request = "GET " + std::string(path) + " HTTP/1.0\r\n\r\n";
  if (connect(connection, reinterpret_cast<const sockaddr*>(&peer), sizeof peer) == 0 &&
      send(connection, request.data(), request.size(), MSG_NOSIGNAL) > 0) {
    std::array<char, 16384> buffer{};
    for (ssize_t size = 0; (size = read(connection, buffer.data(), buffer.size())) > 0;) {
      response.append(buffer.data(), size);
    }
  }
  close(connection);
  if (!response.starts_with("HTTP/1.0 200") && !response.starts_with("HTTP/1.1 200")) return std::nullopt;
  return response.substr(response.find("\r\n\r\n") + 4);
}

ServerProcess::ServerProcess(std::vector<std::string> flags) : flags_(std::move(flags)) {
  flags_.insert(flags_.begin(), server_program());
  start();
}

std::string ServerProcess::metrics() const { return http_get(metrics_address_, "/metrics").value_or(""); }

std::optional<double> ServerProcess::metric(std::string_view series) const {
  const std::string page = metrics();
  const std::string opening = '\n' + std::string(series) + ' ';
  const std::size_t found = page.find(opening);
  if (found == std::string::npos) return std::nullopt;
  return std::stod(page.substr(found + opening.size(), 32));
}

double ServerProcess::peak_bytes() const {
  const std::string status = read_file("/proc/" + std::to_string(process_->pid()) + "/status");
  return 1024 * std::stod(status.substr(status.find("VmHWM:") + 6));
}

int ServerProcess::stop() {
  process_->signal(SIGTERM);
  return process_->wait();
}

void ServerProcess::kill() {
  process_->signal(SIGKILL);
  process_->wait();
}

void ServerProcess::start() {
  // Variables give way to flags, so a test may set any of these itself.
  const std::vector<std::string> defaults{"CLQR_STORE=memory", "CLQR_LISTEN=" + address_,
                                          "CLQR_METRICS_LISTEN=" + metrics_address_};
  process_ = std::make_unique<Process>(flags_, defaults);
  const bool settled = eventually([&] { return process_->output().ends_with('\n') || !process_->running(); });
  if (!settled || !process_->running()) throw std::runtime_error("clqr-server did not start: " + log());
  address_ = text_at(process_->output(), "listen");
  metrics_address_ = text_at(process_->output(), "metrics_listen");
}

}  // namespace clqr::test
