#include "transport/server.h"

#include <absl/synchronization/mutex.h>
#include <grpc/grpc.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <future>

#include "clqr/server/in_process.h"
#include "transport/routes.h"

namespace clqr::server {
namespace {

// Below this, gRPC's own buffers would run short with a handful of connections.
constexpr std::size_t kSmallestTransportMemory = std::size_t{256} << 20;

// Milliseconds. Between samples, a blocking gRPC client looks at its socket only every five seconds.
constexpr int kShortestPingTimeout = 10'000;

// After the last call has ended, its status may still be on its way out.
constexpr auto kFarewell = std::chrono::milliseconds(100);

}  // namespace

void configure_transport(grpc::ServerBuilder& builder, double client_timeout) {
  // Debian builds Abseil with a debugging aid that puts each of gRPC's locks through one global graph.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);

  // With port reuse, a second server would share the port in silence.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);

  // Pings find the clients that have vanished, and clients may ping as often as they like.
  const int milliseconds = static_cast<int>(std::ceil(1000 * client_timeout));
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, milliseconds);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, std::max(milliseconds, kShortestPingTimeout));
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, milliseconds);

  // Probing for bandwidth costs pings, and lets a client that never reads send megabytes ahead instead of 64 kB.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);

  // gRPC inflates a message before anyone can look at its size. The calls check that size, and name the limit.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
  builder.SetMaxReceiveMessageSize(std::numeric_limits<int>::max());
}

int default_threads() { return std::clamp(static_cast<int>(std::thread::hardware_concurrency()) / 2, 1, 8); }

struct Server::Parts {
  Parts(const Settings& settings, std::unique_ptr<Store> store, std::unique_ptr<Gatekeeper> gatekeeper)
      : service(settings, std::move(store), std::move(gatekeeper)) {}

  Service service;
  std::unique_ptr<Routes> routes;
  std::vector<std::unique_ptr<Queue>> queues;
  std::unique_ptr<grpc::Server> server;
  std::future<void> shutdown;
  int port = 0;
};

Server::Server(const Settings& settings, std::unique_ptr<Store> store, std::unique_ptr<Gatekeeper> gatekeeper,
               const std::shared_ptr<grpc::ServerCredentials>& credentials)
    : parts_(std::make_unique<Parts>(settings, std::move(store), std::move(gatekeeper))) {
  grpc::ServerBuilder builder;
  configure_transport(builder, settings.client_timeout);
  if (!settings.listen.empty()) {
    builder.SetResourceQuota(
        grpc::ResourceQuota("clqr").Resize(std::max(settings.capacity.memory, kSmallestTransportMemory)));
    builder.AddListeningPort(settings.listen, credentials ? credentials : grpc::InsecureServerCredentials(),
                             &parts_->port);
  }
  parts_->routes = std::make_unique<Routes>(builder);
  for (int i = 0; i < settings.threads; ++i) {
    parts_->queues.push_back(std::make_unique<Queue>(parts_->service, *parts_->routes, builder.AddCompletionQueue()));
  }
  parts_->server = builder.BuildAndStart();
  if (parts_->server == nullptr) {
    throw std::runtime_error("cannot listen on " + settings.listen +
                             ": the port is in use, or the host is not this one");
  }
  for (const auto& queue : parts_->queues) queue->start();
}

Server::~Server() {
  if (parts_->shutdown.valid()) {
    parts_->shutdown.wait();
  } else {
    parts_->server->Shutdown(gpr_time_0(GPR_CLOCK_MONOTONIC));
  }
  for (const auto& queue : parts_->queues) queue->wait_until_drained(Clock::time_point::max());
}

int Server::port() const { return parts_->port; }

std::shared_ptr<grpc::Channel> Server::in_process_channel() const {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  return parts_->server->InProcessChannel(arguments);
}

std::string Server::metrics_page() const {
  const Service& service = parts_->service;
  Readings readings{.sessions = service.registry.count(),
                    .streams = service.resources.streams.total(),
                    .queued_calls = service.resources.queued.total(),
                    .memory_bytes = service.resources.memory.total(),
                    .store_up = service.store->up(),
                    .store_errors = service.store->errors()};
  for (const auto& session : service.registry.loaded()) {
    const auto last = session->last_solve();
    if (!last) continue;
    readings.last_solves.push_back(
        {session->name(), session->definition()->output_labels(last->squared_errors.size()), *last});
  }
  return service.resources.metrics.page(readings);
}

bool Server::healthy() const { return parts_->service.healthy; }

void Server::announce_drain() {
  parts_->service.healthy = false;
  parts_->service.store_sync.leave();
}

bool Server::drain(Clock::duration handover_time, const Pause& pause, Clock::duration patience) {
  announce_drain();
  // Without replicas the loops have nowhere to go, and the sooner this server ends, the sooner the next one starts.
  Claims* const claims = parts_->service.store->claims();
  std::vector<Departure> departures;
  if (claims != nullptr) {
    claims->drain();
    for (const auto& queue : parts_->queues) std::ranges::move(queue->spare_loops(), std::back_inserter(departures));
  }
  // Shutdown returns only when every client has gone, and an idle one may not notice for seconds.
  parts_->shutdown = std::async(std::launch::async, [this] { parts_->server->Shutdown(); });
  if (claims != nullptr) hand_over(std::move(departures), *claims, handover_time, pause);

  const Clock::time_point deadline = Clock::now() + patience;
  const bool drained =
      std::ranges::all_of(parts_->queues, [&](const auto& queue) { return queue->wait_until_drained(deadline); });
  parts_->service.store_sync.stop();
  parts_->shutdown.wait_for(kFarewell);
  grpc_server_cancel_all_calls(parts_->server->c_server());
  return drained;
}

InProcessServer::InProcessServer() {
  // The limits protect a server's clients from each other, and here there is only one.
  Settings settings;
  settings.capacity.message_size = std::numeric_limits<int>::max();
  settings.capacity.dimension = 10'000;
  settings.capacity.time_limit = settings.capacity.factoring_time = std::numeric_limits<double>::max();
  settings.capacity.memory = std::numeric_limits<std::size_t>::max();
  server_ = std::make_unique<Server>(settings, open_memory_store());
}

InProcessServer::~InProcessServer() = default;

std::shared_ptr<grpc::Channel> InProcessServer::channel() const { return server_->in_process_channel(); }

}  // namespace clqr::server
