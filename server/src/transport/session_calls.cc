#include "clqr/v1/control.pb.h"
#include "messages/wire.h"
#include "transport/routes.h"

namespace clqr::server {
namespace {

// What a handler knows of its call.
struct Invocation {
  // The name of a session that the caller may use.
  std::string permitted(const std::string& name) const {
    check_name(name, "name");
    caller.require(name);
    return name;
  }

  Service& service;
  Caller caller;
  Registry::Requester requester;
  Clock::time_point arrival;
};

grpc::Slice create_session(const Invocation& call, std::string_view bytes) {
  const auto request = decode<v1::CreateSessionRequest>(bytes);
  if (!request.validate_only()) {
    call.caller.require(Role::kAdmin);
    call.permitted(request.plant().name());
  }
  call.service.admit_new_work();
  const auto definition = request.validate_only()
                              ? call.service.factory.define(request.plant(), {}, call.requester.deadline)
                              : call.service.registry.create(request.plant(), call.requester);
  v1::CreateSessionResponse response;
  definition->describe(*response.mutable_session());
  return encode(response);
}

grpc::Slice get_session(const Invocation& call, std::string_view bytes) {
  const auto request = decode<v1::GetSessionRequest>(bytes);
  const std::string name = call.permitted(request.name());
  Registry& registry = call.service.registry;
  v1::GetSessionResponse response;
  if (request.without_design()) {
    registry.read(name, *response.mutable_session());
  } else {
    // Another replica may have changed it a moment ago.
    const bool shared = call.service.store->claims() != nullptr;
    (shared ? registry.refresh(name) : registry.load(name))->definition()->describe(*response.mutable_session());
  }
  return encode(response);
}

grpc::Slice list_sessions(const Invocation& call, std::string_view bytes) {
  v1::ListSessionsResponse response;
  call.service.registry.list(
      decode<v1::ListSessionsRequest>(bytes), [&](const std::string& name) { return call.caller.may_see(name); },
      response);
  return encode(response);
}

grpc::Slice update_session(const Invocation& call, std::string_view bytes) {
  const auto request = decode<v1::UpdateSessionRequest>(bytes);
  call.permitted(request.plant().name());
  v1::UpdateSessionResponse response;
  call.service.registry.update(request, call.requester)->describe(*response.mutable_session());
  return encode(response);
}

grpc::Slice delete_session(const Invocation& call, std::string_view bytes) {
  const auto request = decode<v1::DeleteSessionRequest>(bytes);
  call.service.registry.erase(call.permitted(request.name()), call.requester);
  return encode(v1::DeleteSessionResponse());
}

grpc::Slice solve(const Invocation& call, std::string_view bytes) {
  call.service.admit_new_work();
  const Clock::duration queued = Clock::now() - call.arrival;
  const auto request = decode<v1::SolveRequest>(bytes);
  const auto definition = call.service.factory.define(request.plant(), {}, call.requester.deadline);
  // The wait counts against the sample's time limit, and the factoring does not.
  std::string reply;
  Responder(call.service.resources).answer(*definition, request.sample(), Clock::now() - queued, Pace::kAny, reply);
  return enclose(v1::SolveResponse::kReplyFieldNumber, reply);
}

using Handler = grpc::Slice (*)(const Invocation&, std::string_view);

// One request, handled in a pool, and one response.
class UnaryCall final : public Call {
 public:
  UnaryCall(const CallSlot& slot, Handler handler, Pool& pool) : Call(slot), handler_(handler), pool_(pool) {}

 private:
  void on_start() override {
    enqueue_request();
    read();
  }

  void on_request() override {
    enqueue_request();
    offload(
        pool_,
        [this, call = Invocation{service(), caller(), requester(), arrival()}] { return handler_(call, request()); },
        [this](const grpc::Slice& response) {
          drop_request();
          write_last(response);
        });
  }

  Handler handler_;
  Pool& pool_;
};

template <Handler kHandler, Pool Resources::* kPool>
std::unique_ptr<Call> unary(const CallSlot& slot) {
  return std::make_unique<UnaryCall>(slot, kHandler, slot.queue.service().resources.*kPool);
}

}  // namespace

std::vector<Route> session_routes() {
  return {
      {"CreateSession", Role::kControl, unary<create_session, &Resources::factorers>},
      {"GetSession", Role::kRead, unary<get_session, &Resources::clerks>},
      {"ListSessions", Role::kRead, unary<list_sessions, &Resources::clerks>},
      {"UpdateSession", Role::kAdmin, unary<update_session, &Resources::factorers>},
      {"DeleteSession", Role::kAdmin, unary<delete_session, &Resources::clerks>},
      {"Solve", Role::kControl, unary<solve, &Resources::factorers>},
  };
}

}  // namespace clqr::server
