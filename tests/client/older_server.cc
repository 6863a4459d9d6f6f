#include "tests/client/older_server.h"

#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>

#include <utility>

namespace clqr::test {

OlderServer::OlderServer(client::Client real) : real_(std::move(real)) {
  int port = 0;
  grpc::ServerBuilder builder;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  server_ = builder.RegisterService(this).BuildAndStart();
  address_ = "127.0.0.1:" + std::to_string(port);
}

OlderServer::~OlderServer() { server_->Shutdown(); }

grpc::Status OlderServer::Control(grpc::ServerContext* /*context*/,
                                  grpc::ServerReaderWriter<v1::ControlResponse, v1::ControlRequest>* stream) try {
  const bool older = older_;
  v1::ControlRequest request;
  if (!stream->Read(&request)) return grpc::Status::OK;
  const v1::Open& open = request.open();
  client::Stream real =
      open.has_plant() ? real_.control(open.plant()) : real_.control(open.session(), open.controller());
  v1::ControlResponse response;
  *response.mutable_opened() = real.session();
  if (older) response.mutable_opened()->clear_target();
  while (stream->Write(response) && stream->Read(&request)) {
    if (older != older_) return {grpc::UNAVAILABLE, "the server is shutting down"};
    if (older && request.sample().with_law()) return {grpc::INVALID_ARGUMENT, "this server does not know with_law"};
    *response.mutable_reply() = real.step(request.sample());
  }
  return grpc::Status::OK;
} catch (const client::Error& error) {
  return {error.code(), error.what()};
}

}  // namespace clqr::test
