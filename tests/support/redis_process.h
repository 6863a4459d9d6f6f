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

  // For clqr-server's --store.
  std::string url() const;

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
