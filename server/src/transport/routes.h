#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "transport/call.h"

namespace grpc {
class ServerBuilder;
}

namespace clqr::server {

using CallMaker = std::unique_ptr<Call> (*)(const CallSlot&);

// A method, and how its calls are served.
struct Route {
  const char* method;
  std::optional<Role> role;  // The least that may call it. Absent: it needs no token.
  CallMaker make_call;
};

template <typename Kind>
std::unique_ptr<Call> make(const CallSlot& slot) {
  return std::make_unique<Kind>(slot);
}

std::vector<Route> session_routes();  // The calls that carry no samples of a session.
std::vector<Route> sample_routes();   // Control and Step.
std::vector<Route> health_routes();
std::vector<Route> reflection_routes();

inline constexpr const char* kControlService = "clqr.v1.ControlService";
inline constexpr const char* kHealthService = "grpc.health.v1.Health";
inline constexpr const char* kReflectionService = "grpc.reflection.v1.ServerReflection";

// Every method of the server.
class Routes {
 public:
  explicit Routes(grpc::ServerBuilder& builder);
  ~Routes();

  std::size_t size() const { return entries_.size(); }
  const Route& operator[](std::size_t index) const { return entries_[index].route; }

  std::unique_ptr<Call> make_call(const CallSlot& slot) const { return (*this)[slot.route].make_call(slot); }

  // Asks gRPC for the next call of a route.
  void request(std::size_t index, grpc::ServerContext& context, grpc::internal::ServerAsyncStreamingInterface& stream,
               grpc::ServerCompletionQueue& queue, void* tag) const;

 private:
  class StreamingService;

  struct Entry {
    Route route;
    StreamingService* service;
    int index;
  };

  void add(grpc::ServerBuilder& builder, const std::string& service_name, const std::vector<Route>& routes);

  std::vector<std::unique_ptr<StreamingService>> services_;
  std::vector<Entry> entries_;
};

}  // namespace clqr::server
