#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/process.h"

namespace clqr::test {

// The path of the clqr-server that was built.
std::string server_program();

// The body of the page at a loopback address such as "127.0.0.1:9464". Absent unless the answer is 200.
std::optional<std::string> http_get(const std::string& address, std::string_view path);

// A real clqr-server on free loopback ports.
class ServerProcess {
 public:
  // Returns once the server answers, and throws with its log if it ends instead. Flags are single words, such as
  // "--store=FILE". The store is memory unless a flag says otherwise.
  explicit ServerProcess(std::vector<std::string> flags = {});

  // "127.0.0.1:PORT". Both stay the same across restarts.
  const std::string& address() const { return address_; }
  const std::string& metrics_address() const { return metrics_address_; }

  // The page at /metrics.
  std::string metrics() const;

  // The value of one series, spelt as on the page: R"(clqr_solves_total{status="OPTIMAL"})".
  std::optional<double> metric(std::string_view series) const;

  // The most resident memory since the last start.
  double peak_bytes() const;

  // The log since the last start. It is written in the background, so wait for a line with `eventually`.
  std::string log() const { return process_->errors(); }

  const Process& process() const { return *process_; }

  // Sends SIGTERM, waits, and returns the exit code.
  int stop();

  // Sends SIGKILL and waits.
  void kill();

  // Starts the server again, after stop or kill.
  void start();

 private:
  std::vector<std::string> flags_;
  std::string address_ = "127.0.0.1:0";
  std::string metrics_address_ = "127.0.0.1:0";
  std::unique_ptr<Process> process_;
};

}  // namespace clqr::test
