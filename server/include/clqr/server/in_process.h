#pragma once

#include <memory>

namespace grpc {
class Channel;
}

namespace clqr::server {

class Server;

// The whole ControlService inside this process. It keeps its sessions in memory, opens no port and logs nothing.
class InProcessServer {
 public:
  InProcessServer();
  InProcessServer(const InProcessServer&) = delete;
  InProcessServer& operator=(const InProcessServer&) = delete;
  // Ends the calls that are still open.
  ~InProcessServer();

  // A new channel to the service, with no limit on the size of a reply. Use it only while this object lives.
  std::shared_ptr<grpc::Channel> channel() const;

 private:
  std::unique_ptr<Server> server_;
};

}  // namespace clqr::server
