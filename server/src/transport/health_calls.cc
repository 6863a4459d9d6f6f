// gRPC has a health service of its own, but it starts threads that compete with the completion queues for the sockets.

#include "grpc/health/v1/health.pb.h"
#include "messages/wire.h"
#include "transport/routes.h"

namespace clqr::server {
namespace {

using Health = grpc::health::v1::HealthCheckResponse;

// Watchers need no token, and stay for as long as they like.
constexpr int kMaxWatchers = 1000;

class HealthCall : public Call {
 public:
  using Call::Call;

 protected:
  virtual void answer() = 0;

  Health health() const {
    Health response;
    response.set_status(service().healthy ? Health::SERVING : Health::NOT_SERVING);
    if (!known_) response.set_status(Health::SERVICE_UNKNOWN);
    return response;
  }

 private:
  // gRPC holds a request whole, whatever its size, from the moment that one is asked for. So where callers need a
  // token, nothing is read from those that are let in without: they get the health of the whole server.
  void on_start() override { service().gatekeeper != nullptr ? answer() : read(); }

  void on_request() override {
    if (request_size() > kSmallRequest) throw invalid("service is too long");
    const auto message = decode<grpc::health::v1::HealthCheckRequest>(request());
    known_ = message.service().empty() || message.service() == kControlService;
    drop_request();
    answer();
  }

  bool known_ = true;
};

class CheckCall final : public HealthCall {
 public:
  using HealthCall::HealthCall;

 private:
  void answer() override {
    if (health().status() == Health::SERVICE_UNKNOWN) throw Refusal(grpc::NOT_FOUND, "service is not known");
    write_last(encode(health()));
  }
};

class WatchCall final : public HealthCall {
 public:
  explicit WatchCall(const CallSlot& slot) : HealthCall(slot) { ++watchers; }
  ~WatchCall() override { --watchers; }

 private:
  void answer() override {
    if (watchers > kMaxWatchers) throw Refusal(grpc::RESOURCE_EXHAUSTED, "the server has too many health watchers");
    on_tick();
  }

  void on_tick() override {
    const Health response = health();
    if (std::exchange(sent_, response.status()) != response.status()) write(encode(response));
  }

  static inline std::atomic<int> watchers = 0;
  Health::ServingStatus sent_ = Health::UNKNOWN;
};

}  // namespace

std::vector<Route> health_routes() {
  return {{"Check", std::nullopt, make<CheckCall>}, {"Watch", std::nullopt, make<WatchCall>}};
}

}  // namespace clqr::server
