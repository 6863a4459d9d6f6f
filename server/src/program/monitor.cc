#include "program/monitor.h"

#include <civetweb.h>

#include <array>
#include <future>
#include <memory>

#include "base/pool.h"

namespace clqr::server {
namespace {

using HttpConnection = std::unique_ptr<mg_connection, decltype(&mg_close_connection)>;

constexpr int kNiceness = 8;
constexpr int kTimeoutMilliseconds = 5000;

int respond(mg_connection* connection, int status, const std::string& body) {
  mg_printf(connection,
            "HTTP/1.1 %d %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: %zu\r\n"
            "Connection: close\r\n\r\n",
            status, mg_get_response_code_text(connection, status), body.size());
  mg_write(connection, body.data(), body.size());
  return status;
}

int handle(mg_connection* connection) noexcept {
  const mg_request_info& request = *mg_get_request_info(connection);
  const Server& server = *static_cast<const Server*>(request.user_data);
  const std::string_view path = request.local_uri != nullptr ? request.local_uri : "";
  try {
    if (path == "/metrics") return respond(connection, 200, server.metrics_page());
    if (path != "/healthz") return respond(connection, 404, "try /metrics or /healthz\n");
    return server.healthy() ? respond(connection, 200, "ok\n") : respond(connection, 503, "draining\n");
  } catch (const std::exception&) {
    mg_send_http_error(connection, 500, "%s", "the page cannot be made");
    return 500;
  }
}

// A wildcard is an address to listen on, and not one to connect to.
HttpConnection connect_to(const HostPort& address) {
  const char* host = address.host.c_str();
  if (address.host == "0.0.0.0") host = "127.0.0.1";
  if (address.host == "::") host = "::1";
  std::array<char, 256> error{};
  return {mg_connect_client(host, address.port, 0, error.data(), error.size()), mg_close_connection};
}

}  // namespace

Monitor::Monitor(const HostPort& address, const Server& server) : address_(address) {
  mg_init_library(0);
  mg_callbacks callbacks{};
  callbacks.begin_request = handle;
  callbacks.log_message = [](const mg_connection*, const char*) { return 1; };
  callbacks.init_thread = [](const mg_context*, int) -> void* {
    yield_to_samples(kNiceness);
    return nullptr;
  };
  const std::string ports = address.text();
  const std::string timeout = std::to_string(kTimeoutMilliseconds);
  std::array<const char*, 7> options{"listening_ports",    ports.c_str(),   "num_threads", "4",
                                     "request_timeout_ms", timeout.c_str(), nullptr};
  context_ = mg_start(&callbacks, const_cast<Server*>(&server), options.data());
  if (context_ == nullptr) {
    throw std::runtime_error("cannot serve metrics on " + ports + ": the port is in use, or the host is not this one");
  }
  mg_server_port bound{};
  mg_get_server_ports(context_, 1, &bound);
  address_.port = bound.port;
}

Monitor::~Monitor() {
  // CivetWeb looks at its stop flag every two seconds, or when a connection comes.
  const std::future<void> stopped = std::async(std::launch::async, mg_stop, context_);
  while (stopped.wait_for(std::chrono::milliseconds(2)) != std::future_status::ready) connect_to(address_);
}

bool probe(const HostPort& address) {
  mg_init_library(0);
  const HttpConnection connection = connect_to(address);
  if (connection == nullptr) return false;
  mg_printf(connection.get(), "GET /healthz HTTP/1.0\r\n\r\n");
  std::array<char, 256> error{};
  return mg_get_response(connection.get(), error.data(), error.size(), kTimeoutMilliseconds) >= 0 &&
         mg_get_response_info(connection.get())->status_code == 200;
}

}  // namespace clqr::server
