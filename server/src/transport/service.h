#pragma once

#include <atomic>
#include <memory>

#include "access/caller.h"
#include "sessions/arbiter.h"

namespace clqr::server {

// All that lies behind the transport.
struct Service {
  Service(Settings settings, std::unique_ptr<Store> chosen_store, std::unique_ptr<Gatekeeper> chosen_gatekeeper)
      : resources(std::move(settings)), store(std::move(chosen_store)), gatekeeper(std::move(chosen_gatekeeper)) {}

  Service(const Service&) = delete;
  Service& operator=(const Service&) = delete;

  // Jobs use the members below, so they end first.
  ~Service() {
    store_sync.stop();
    for (Pool* pool :
         {&resources.solvers, &resources.openers, &resources.clerks, &resources.factorers, &resources.preparers})
      pool->stop();
  }

  // New work is shed for as long as samples run out of time in the solvers' queue.
  void admit_new_work() const {
    if (resources.solvers.overloaded()) throw unavailable("the server is overloaded by running loops; try again");
  }

  Resources resources;
  const std::unique_ptr<Store> store;
  const std::unique_ptr<Gatekeeper> gatekeeper;  // Null if calls need no token.
  Factory factory{resources};
  Registry registry{resources, factory, *store};
  StoreSync store_sync{resources, registry, *store};
  Arbiter arbiter{resources, factory, registry, store_sync, *store};
  std::atomic<bool> healthy = true;
};

}  // namespace clqr::server
