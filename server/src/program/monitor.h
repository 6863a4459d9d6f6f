#pragma once

#include "program/options.h"
#include "transport/server.h"

struct mg_context;

namespace clqr::server {

// Serves /metrics and /healthz over plain HTTP.
class Monitor {
 public:
  // Throws if it cannot listen.
  Monitor(const HostPort& address, const Server& server);
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;
  ~Monitor();

  // With the port that it got.
  const HostPort& address() const { return address_; }

 private:
  HostPort address_;
  mg_context* context_;
};

// Whether a server's monitor at this address says that it is healthy.
bool probe(const HostPort& address);

}  // namespace clqr::server
