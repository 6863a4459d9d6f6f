#include "transport/routes.h"

#include <grpcpp/server_builder.h>

#include <list>

namespace clqr::server {

// What protoc generates for a service, but with every method a stream of bytes both ways. On the wire a unary call is
// such a stream, with one message in each direction.
class Routes::StreamingService : public grpc::Service {
 public:
  int add(std::string path) {
    const int index = static_cast<int>(paths_.size());
    AddMethod(new grpc::internal::RpcServiceMethod(paths_.emplace_back(std::move(path)).c_str(),
                                                   grpc::internal::RpcMethod::BIDI_STREAMING, nullptr));
    MarkMethodRaw(index);
    return index;
  }

  using grpc::Service::RequestAsyncBidiStreaming;

 private:
  std::list<std::string> paths_;
};

Routes::Routes(grpc::ServerBuilder& builder) {
  std::vector<Route> control = session_routes();
  std::ranges::copy(sample_routes(), std::back_inserter(control));
  add(builder, kControlService, control);
  add(builder, kHealthService, health_routes());
  add(builder, kReflectionService, reflection_routes());
  // Older tools know it by this name, with the same messages.
  add(builder, "grpc.reflection.v1alpha.ServerReflection", reflection_routes());
}

Routes::~Routes() = default;

void Routes::add(grpc::ServerBuilder& builder, const std::string& service_name, const std::vector<Route>& routes) {
  StreamingService& service = *services_.emplace_back(std::make_unique<StreamingService>());
  for (const Route& route : routes) {
    entries_.push_back({route, &service, service.add('/' + service_name + '/' + route.method)});
  }
  builder.RegisterService(&service);
}

void Routes::request(std::size_t index, grpc::ServerContext& context,
                     grpc::internal::ServerAsyncStreamingInterface& stream, grpc::ServerCompletionQueue& queue,
                     void* tag) const {
  const Entry& entry = entries_[index];
  entry.service->RequestAsyncBidiStreaming(entry.index, &context, &stream, &queue, &queue, tag);
}

}  // namespace clqr::server
