#pragma once

#include <grpcpp/support/status_code_enum.h>

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace clqr::core {
struct Reply;
enum class Status;
}  // namespace clqr::core

namespace clqr::server {

// How the last sample of a named session went.
struct LastSolve {
  void update(const core::Reply& reply);

  core::Status status{};
  int horizon = 0;
  int iterations = 0;
  // For each of the first outputs, a running mean of its squared prediction error. NaN until it has had one.
  std::vector<double> squared_errors;
};

struct SessionReading {
  std::string name;
  std::vector<std::string> outputs;  // The names of those that have errors.
  LastSolve last;
};

// What is read from the server's parts when the page is asked for, and so costs a sample nothing.
struct Readings {
  std::size_t sessions = 0;
  std::size_t streams = 0;
  std::size_t queued_calls = 0;
  std::size_t memory_bytes = 0;
  bool store_up = true;
  std::size_t store_errors = 0;
  std::vector<SessionReading> last_solves;
};

class Metrics {
 public:
  Metrics();
  ~Metrics();

  // The seconds run from the sample's arrival, so they include its wait in a queue.
  void count_solve(const core::Reply& reply, double sample_seconds);
  void count_invalid_sample();
  void count_call(std::string_view method, grpc::StatusCode code);

  // In Prometheus's text format.
  std::string page(const Readings& readings) const;

 private:
  struct Series;
  std::unique_ptr<Series> series_;
};

}  // namespace clqr::server
