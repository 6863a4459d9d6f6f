#include "clqr/client/client.h"

#include <gmock/gmock.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <csignal>
#include <cstdlib>

#include "clqr/v1/control.grpc.pb.h"
#include "tests/client/plants.h"
#include "tests/support/certificates.h"
#include "tests/support/server_process.h"

namespace clqr::test {
namespace {

using client::Client;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

class ClientTest : public testing::Test {
 protected:
  ServerProcess server_;
  Client client_{server_.address()};
};

TEST_F(ClientTest, SolveStepAndStreamAgree) {
  const v1::Sample sample = sample_of({-4, -0.1});
  const v1::Reply solved = client_.solve(toy_plant(), sample);
  ASSERT_EQ(solved.status(), v1::STATUS_OPTIMAL);
  EXPECT_GT(solved.horizon(), 0U);

  client_.create_session(toy_plant());
  EXPECT_DOUBLE_EQ(client_.step("toy", sample).cost(), solved.cost());
  EXPECT_DOUBLE_EQ(client_.control(toy_plant()).step(sample).cost(), solved.cost());
}

TEST_F(ClientTest, ManagesSessions) {
  v1::Plant plant = toy_plant("Kessel ä/ 1%");
  EXPECT_EQ(client_.validate(plant).design().k().columns(), 2U);
  EXPECT_TRUE(client_.list_sessions().empty());
  EXPECT_EQ(client_.create_session(plant).revision(), 1U);

  set_bounds(*plant.mutable_limits()->mutable_input(), {-2}, {2});
  plant.set_description("not in the mask");
  EXPECT_EQ(client_.update_session(plant, {"limits.input"}, 1).revision(), 2U);
  EXPECT_EQ(error_of([&] { client_.update_session(plant, {}, 1); }).code(), grpc::ABORTED);
  const v1::Plant stored = client_.get_session(plant.name()).plant();
  EXPECT_THAT(stored.limits().input().max(), ElementsAre(2));
  EXPECT_EQ(stored.description(), "");

  client_.delete_session(plant.name());
  EXPECT_EQ(error_of([&] { client_.get_session(plant.name()); }).code(), grpc::NOT_FOUND);
}

TEST_F(ClientTest, ListsEveryPage) {
  for (int i = 0; i < 1001; ++i) client_.create_session(toy_plant(std::to_string(10000 + i)));
  const auto sessions = client_.list_sessions();
  ASSERT_EQ(sessions.size(), 1001U);
  EXPECT_EQ(sessions.back().name(), "11000");
}

TEST_F(ClientTest, AnErrorCarriesTheCodeAndTheField) {
  v1::Plant plant = toy_plant();
  *plant.mutable_model()->mutable_b() = matrix_of({{1}});
  for (const client::Error& error :
       {error_of([&] { client_.validate(plant); }), error_of([&] { client_.control(plant); }),
        error_of([&] { client::Loop(client_, plant, {.deadline = kPatience}); })}) {
    EXPECT_EQ(error.code(), grpc::INVALID_ARGUMENT);
    EXPECT_THAT(error.what(), StartsWith("model.B"));
  }
}

TEST_F(ClientTest, AStreamOutlivesABadSampleAndFreesItsSessionWhenClosed) {
  client_.create_session(toy_plant());
  client::Stream stream = client_.control("toy");
  EXPECT_EQ(stream.session().plant().name(), "toy");
  EXPECT_EQ(stream.step(sample_of({1})).status(), v1::STATUS_INVALID_SAMPLE);
  EXPECT_EQ(stream.step(sample_of({1, 0})).status(), v1::STATUS_OPTIMAL);
  EXPECT_EQ(error_of([&] { client_.control("toy"); }).code(), grpc::FAILED_PRECONDITION);

  stream.close();
  EXPECT_NE(error_of([&] { stream.step(sample_of({1, 0})); }).code(), grpc::OK);
  EXPECT_EQ(error_of([&] { client_.control("toy"); }).code(), grpc::OK);
}

TEST_F(ClientTest, AStreamSaysWhyItEnded) {
  client::Stream stream = client_.control(toy_plant());
  server_.kill();
  for (int i = 0; i < 2; ++i) EXPECT_EQ(error_of([&] { stream.step(sample_of({1, 0})); }).code(), grpc::UNAVAILABLE);
  EXPECT_EQ(error_of([&] { client_.list_sessions(); }).code(), grpc::UNAVAILABLE);
}

TEST_F(ClientTest, ACallThatMeetsAShutdownIsToldToTryAgain) {
  for (int round = 0; round < 5; ++round) {
    const Client client(server_.address());
    client.list_sessions();
    server_.process().signal(SIGTERM);
    grpc::StatusCode code = grpc::OK;
    for (int i = 0; i < 1'000'000 && code == grpc::OK; ++i) code = error_of([&] { client.list_sessions(); }).code();
    EXPECT_EQ(code, grpc::UNAVAILABLE);
    server_.process().wait();
    server_.start();
  }
}

TEST_F(ClientTest, IgnoresAProxyUnlessAsked) {
  setenv("grpc_proxy", ("http://127.0.0.1:" + std::to_string(free_port())).c_str(), 1);
  setenv("no_grpc_proxy", "example.invalid", 1);
  EXPECT_EQ(error_of([&] { Client(server_.address()).list_sessions(); }).code(), grpc::OK);
  EXPECT_EQ(error_of([&] { Client(server_.address(), {.use_proxy = true}).list_sessions(); }).code(),
            grpc::UNAVAILABLE);
  unsetenv("grpc_proxy");
  unsetenv("no_grpc_proxy");
}

TEST(ClientOptions, FaultsAreRefusedBeforeAnyCall) {
  const auto fault = [](const client::Options& options) {
    const client::Error error = error_of([&] { Client("127.0.0.1:1", options); });
    EXPECT_EQ(error.code(), grpc::INVALID_ARGUMENT);
    return std::string(error.what());
  };
  const TemporaryFolder folder;
  write_file(folder / "notes", "no certificate");
  EXPECT_THAT(fault({.token = "two\nlines"}), HasSubstr("token"));
  EXPECT_THAT(fault({.tls = client::Tls{.ca_file = folder / "absent"}}), HasSubstr("absent: cannot be read"));
  EXPECT_THAT(fault({.tls = client::Tls{.ca_file = folder / "notes"}}), HasSubstr("is not a PEM file"));
  EXPECT_THAT(fault({.tls = client::Tls{.cert_file = folder / "notes"}}), HasSubstr("its key"));
}

// A client connects at its first call, so none of these is dialled.
TEST(ClientOptions, ATokenLeavesTheMachineOnlyOverTlsUnlessAllowed) {
  const auto code = [](const char* address, const client::Options& options) {
    return error_of([&] { Client(address, options); }).code();
  };
  for (const char* local : {"localhost:1", "127.0.0.2:1", "[::1]:1", "dns:///localhost:1", "unix:/absent",
                            "ipv4:127.0.0.1:1,127.0.0.1:2"}) {
    EXPECT_EQ(code(local, {.token = "s3cret"}), grpc::OK) << local;
  }
  EXPECT_EQ(code("localhost:1", {.token = "s3cret", .use_proxy = true}), grpc::INVALID_ARGUMENT);
  for (const char* far :
       {"plant.invalid:1", "127.0.0.1.invalid:1", "localhost.invalid", "ipv4:127.0.0.1:1,192.0.2.1:1"}) {
    EXPECT_EQ(code(far, {.token = "s3cret"}), grpc::INVALID_ARGUMENT) << far;
    EXPECT_EQ(code(far, {.token = "s3cret", .allow_plain_token = true}), grpc::OK) << far;
    EXPECT_EQ(code(far, {.tls = client::Tls{}, .token = "s3cret"}), grpc::OK) << far;
    EXPECT_EQ(code(far, {}), grpc::OK) << far;
  }
}

// Refuses every call, with its headers as the message.
class HeaderEcho : public v1::ControlService::Service {
  static grpc::Status echo(const grpc::ServerContext& context) {
    std::string message;
    for (const char* key : {"authorization", "clqr-session"}) {
      const auto header = context.client_metadata().find(key);
      if (header != context.client_metadata().end()) message.append(header->second.data(), header->second.size());
      message += ';';
    }
    return {grpc::UNIMPLEMENTED, message};
  }

  grpc::Status GetSession(grpc::ServerContext* context, const v1::GetSessionRequest*,
                          v1::GetSessionResponse*) override {
    return echo(*context);
  }
  grpc::Status Control(grpc::ServerContext* context,
                       grpc::ServerReaderWriter<v1::ControlResponse, v1::ControlRequest>*) override {
    return echo(*context);
  }
};

TEST(ClientHeaders, CarryTheTokenAndTheEncodedName) {
  HeaderEcho service;
  const auto server = grpc::ServerBuilder().RegisterService(&service).BuildAndStart();
  const Client client(server->InProcessChannel({}), {.token = "s3cret"});
  const std::string name = "Tank-1 ä/%";
  const char* expected = "Bearer s3cret;Tank-1%20%C3%A4%2F%25;";
  EXPECT_STREQ(error_of([&] { client.get_session(name); }).what(), expected);
  EXPECT_STREQ(error_of([&] { client.control(name); }).what(), expected);
  EXPECT_STREQ(error_of([&] { client::Loop(client, name, {.deadline = kPatience}); }).what(), expected);
  EXPECT_STREQ(error_of([&] { client.control(toy_plant()); }).what(), "Bearer s3cret;;");
}

TEST(ClientTls, ChecksTheServerAndPresentsItsOwnCertificate) {
  const Authority authority;
  const Identity own = authority.issue("server");
  const Identity caller = authority.issue("caller");
  const ServerProcess server(
      {"--tls-cert=" + own.certificate, "--tls-key=" + own.key, "--tls-client-ca=" + authority.certificate()});
  const auto code = [&](const client::Tls& tls) {
    return error_of([&] { Client(server.address(), {.tls = tls}).list_sessions(); }).code();
  };
  EXPECT_EQ(code({authority.certificate(), caller.certificate, caller.key}), grpc::OK);
  EXPECT_EQ(code({authority.certificate(), caller.certificate, caller.key, "localhost"}), grpc::OK);
  EXPECT_EQ(code({authority.certificate(), caller.certificate, caller.key, "other.invalid"}), grpc::UNAVAILABLE);
  EXPECT_EQ(code({Authority().certificate(), caller.certificate, caller.key}), grpc::UNAVAILABLE);
  EXPECT_NE(code({authority.certificate()}), grpc::OK);
}

}  // namespace
}  // namespace clqr::test
