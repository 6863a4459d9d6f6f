#pragma once

#include <memory>
#include <string>
#include <vector>

#include "tests/support/process.h"

namespace clqr::test {

// A real redis-server on a free loopback port, with a password and the settings that make it durable.
class RedisProcess {
 public:
  static constexpr const char* kPassword = "open:sesame@9";

  RedisProcess();

  int port() const { return port_; }

  // For clqr-server's --store. The second is for a port that leads to one.
  std::string url() const { return url_at(port_); }
  static std::string url_at(int port);

  // Makes this one a copy of the primary, and waits until it is up to date.
  void follow(const RedisProcess& primary) const;

  // Has the copy take this one's place, and waits until they have changed roles.
  void fail_over_to(const RedisProcess& copy) const;

  // What redis-cli prints for the command.
  std::string run(const std::vector<std::string>& command) const;

  const Process& process() const { return *process_; }

  void kill() { process_.reset(); }

  // Starts it again on the same port and with the same data, after kill.
  void start();

 private:
  TemporaryFolder folder_;
  int port_ = free_port();
  std::unique_ptr<Process> process_;
};

}  // namespace clqr::test
