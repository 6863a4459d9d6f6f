#pragma once

#include <gmock/gmock.h>
#include <grpcpp/grpcpp.h>

#include <memory>
#include <ostream>
#include <string>
#include <vector>

#include "clqr/v1/control.grpc.pb.h"
#include "tests/support/server_process.h"

// The service as a client of the generated stubs sees it, and the plants that its tests use.
namespace clqr::test {

using Numbers = std::vector<double>;

v1::Matrix matrix(int rows, int columns, const Numbers& values);

// Two states, unstable, with |u| ≤ 1. From kToyState the limit binds.
v1::Plant toy(const std::string& name = "toy");
inline const Numbers kToyState{-4, -0.1};

// x⁺ = 0.9 x + 0.5 u, with |u| ≤ 5.
v1::Plant tank(const std::string& name = "tank");

// The tank with an estimate of its disturbance, and an input that moves by 0.1 at most.
v1::Plant valve(const std::string& name = "valve");

// So many tanks side by side, of which one input feeds each.
v1::Plant tanks(const std::string& name, int states);

// A heavy cart with a weak motor, and a sample of it that runs until its time limit.
v1::Plant cart(const std::string& name = "cart");
v1::Sample endless_sample(double time_limit);

// Its time limit is long enough for a machine that is heavily loaded.
v1::Sample sample(const Numbers& state, const Numbers& previous_input = {});
v1::Sample numbered(v1::Sample sample, std::uint64_t sequence);

v1::Controller controller(const std::string& id, bool take_over = false);

template <typename Value>
struct Result : grpc::Status {
  const Value* operator->() const { return &value; }

  Value value;
};

MATCHER(Succeeds, "") {
  *result_listener << "code " << arg.error_code() << ": " << arg.error_message();
  return arg.ok();
}

MATCHER_P2(Fails, code, words, "") {
  *result_listener << "code " << arg.error_code() << ": " << arg.error_message();
  return arg.error_code() == code && arg.error_message().find(words) != std::string::npos;
}

MATCHER_P(IsInvalid, words, "") {
  *result_listener << arg.ShortDebugString();
  return arg.status() == v1::STATUS_INVALID_SAMPLE && arg.input().empty() &&
         arg.message().find(words) != std::string::npos;
}

MATCHER(IsOptimal, "") {
  *result_listener << v1::Status_Name(arg.status()) << ' ' << arg.message();
  return arg.status() == v1::STATUS_OPTIMAL;
}

// A Control stream. It is cancelled when this object goes.
class Stream {
 public:
  Stream(v1::ControlService::Stub& stub, std::unique_ptr<grpc::ClientContext> context);
  Stream(Stream&&) = default;
  ~Stream();

  bool send(const v1::ControlRequest& request);
  bool send(const v1::Sample& sample);
  void open(const v1::Open& open);

  // An empty reply if the stream has ended.
  v1::Reply receive();
  v1::Reply step(const v1::Sample& sample);

  // Waits for the server to end the stream.
  grpc::Status end();

  // Says that no more samples follow, and waits.
  grpc::Status close();

  // How the opening went.
  Result<v1::Session> opened;

 private:
  std::unique_ptr<grpc::ClientContext> context_;
  std::unique_ptr<grpc::ClientReaderWriter<v1::ControlRequest, v1::ControlResponse>> stream_;
  std::optional<grpc::Status> status_;
};

// A connection of its own to a server.
class Api {
 public:
  explicit Api(const ServerProcess& server, std::string token = "",
               const std::shared_ptr<grpc::ChannelCredentials>& credentials = grpc::InsecureChannelCredentials());
  Api(const std::string& address, std::string token, const std::shared_ptr<grpc::ChannelCredentials>& credentials);

  Result<v1::Session> create(const v1::Plant& plant, bool validate_only = false) const;
  Result<v1::Session> get(const std::string& name) const;
  Result<v1::ListSessionsResponse> list(int page_size = 0, const std::string& page_token = "") const;
  Result<v1::Session> update(const v1::Plant& plant, const std::vector<std::string>& mask = {},
                             std::optional<std::uint64_t> expected_revision = {}) const;
  grpc::Status erase(const std::string& name) const;
  Result<v1::Reply> step(const std::string& name, const v1::Sample& sample, const v1::Controller& by = {}) const;
  Result<v1::Reply> solve(const v1::Plant& plant, const v1::Sample& sample) const;

  Stream stream() const;
  Stream open(const std::string& name, const v1::Controller& by = {}) const;
  Stream open(const v1::Plant& plant) const;

  // The names of all the sessions, page after page.
  std::vector<std::string> names(int page_size = 0) const;

  // Sends bytes to any method, such as "/grpc.health.v1.Health/Check", and gives the first `count` responses.
  Result<std::vector<std::string>> raw(const std::string& method, const std::vector<std::string>& requests,
                                       std::size_t count = 1) const;

 private:
  std::unique_ptr<grpc::ClientContext> context() const;

  std::string token_;
  std::shared_ptr<grpc::Channel> channel_;
  std::unique_ptr<v1::ControlService::Stub> stub_;
};

// Waits for the words to appear in the server's log.
bool logs(const ServerProcess& server, const std::string& words);

// Runs a server that is expected to refuse to start. Gives its exit code and what it said.
std::pair<int, std::string> failed_start(std::vector<std::string> flags);

// Runs the valve for some samples against a disturbance, until its estimate has settled. Gives the last reply.
v1::Reply learn_disturbance(Stream& stream);
inline constexpr double kDisturbance = 0.2;
inline constexpr double kInputAgainstDisturbance = -kDisturbance / 0.5;

}  // namespace clqr::test
