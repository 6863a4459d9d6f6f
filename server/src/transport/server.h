#pragma once

#include <memory>
#include <string>

#include "access/caller.h"
#include "base/clock.h"
#include "base/settings.h"
#include "store/store.h"

namespace grpc {
class Channel;
class ServerCredentials;
}  // namespace grpc

namespace clqr::server {

// The running service.
class Server {
 public:
  // Without a gatekeeper calls need no token, and without credentials there is no TLS. Throws if it cannot listen.
  Server(const Settings& settings, std::unique_ptr<Store> store, std::unique_ptr<Gatekeeper> gatekeeper = nullptr,
         const std::shared_ptr<grpc::ServerCredentials>& credentials = nullptr);
  ~Server();

  int port() const;
  std::shared_ptr<grpc::Channel> in_process_channel() const;

  std::string metrics_page() const;
  bool healthy() const;

  // From now on it reports itself unhealthy, and serves as before.
  void announce_drain();

  // Stops listening, ends each stream after its current sample, and saves the sessions. A replica spreads that over up
  // to `handover_time`. False if some work outlasts the patience after that; destroying the server then waits for it.
  bool drain(Clock::duration handover_time, const Pause& pause, Clock::duration patience);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace clqr::server
