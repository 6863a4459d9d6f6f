#pragma once

namespace grpc {
class ServerBuilder;
}

namespace clqr::server {

inline constexpr double kDefaultClientTimeout = 20;  // Seconds.

// Sets gRPC up as clqr-server runs it, so that a benchmark can give its floor the same settings.
void configure_transport(grpc::ServerBuilder& builder, double client_timeout = kDefaultClientTimeout);

// How many completion queues the server runs unless told, each with one thread.
int default_threads();

}  // namespace clqr::server
