#pragma once

#include <grpcpp/server.h>

#include <atomic>
#include <memory>
#include <string>

#include "clqr/client/client.h"
#include "clqr/v1/control.grpc.pb.h"

namespace clqr::test {

// A loopback proxy for Control streams that can make a real server look like one from before Sample.with_law: its
// sessions have no target, and that field ends the stream.
class OlderServer final : v1::ControlService::Service {
 public:
  explicit OlderServer(client::Client real);
  ~OlderServer() override;

  const std::string& address() const { return address_; }

  // As in a rolling upgrade or its undoing, a stream of the other kind ends when its next sample comes.
  void set_older(bool older) { older_ = older; }

 private:
  grpc::Status Control(grpc::ServerContext* context,
                       grpc::ServerReaderWriter<v1::ControlResponse, v1::ControlRequest>* stream) override;

  client::Client real_;
  std::atomic<bool> older_ = true;
  std::string address_;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace clqr::test
