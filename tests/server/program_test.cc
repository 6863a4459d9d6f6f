#include <csignal>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <sstream>

#include "tests/server/api.h"

namespace clqr::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::Pair;

constexpr const char* kCheck = "/grpc.health.v1.Health/Check";
constexpr const char* kWatch = "/grpc.health.v1.Health/Watch";
constexpr const char* kServing = "\x08\x01";
constexpr const char* kNotServing = "\x08\x02";

// A message with one short string.
std::string text_field(int number, const std::string& text) {
  return std::string{static_cast<char>(number << 3 | 2), static_cast<char>(text.size())} + text;
}

int probe(const std::string& address) {
  return Process({server_program(), "--probe"}, {"CLQR_METRICS_LISTEN=" + address}).wait();
}

TEST(Program, PrintsItsHelpAndVersion) {
  const Process help({server_program(), "--help"});
  EXPECT_EQ(help.wait(), 0);
  EXPECT_THAT(help.output(), testing::AllOf(HasSubstr("127.0.0.1:50051"), HasSubstr("Example")));
  const Process version({server_program(), "--version"});
  EXPECT_EQ(version.wait(), 0);
  EXPECT_THAT(version.output(), testing::MatchesRegex("clqr-server [0-9]+\\.[0-9]+\\.[0-9]+\n"));
}

TEST(Program, NamesAFaultyFlag) {
  for (const std::string flag : {"--listen=50051", "--listen=127.0.0.1:70000", "--metrics-listen=on", "--threads=0",
                                 "--max-sessions=-1", "--max-memory=lots", "--max-message-size=3GB",
                                 "--max-time-limit=nan", "--log-format=xml", "--lisen=1", "--tls-key=alone.key"}) {
    EXPECT_THAT(failed_start({flag}), Pair(2, HasSubstr(flag.substr(0, flag.find('=')))));
  }
}

TEST(Program, DoesNotTakeAnEmptyFlagForAnAbsentOne) {
  for (const std::string flag : {"--tokens", "--store"}) {
    EXPECT_THAT(failed_start({flag, ""}), Pair(2, HasSubstr(flag + ": must not be empty")));
  }
}

TEST(Program, OutlivesAHangUp) {
  ServerProcess server;
  server.process().signal(SIGHUP);
  EXPECT_THAT(Api(server).list(), Succeeds());
  EXPECT_EQ(server.stop(), 0);
}

TEST(Program, ChecksVariablesAsItDoesFlags) {
  for (const std::string setting :
       {"CLQR_MAX_SESSIONS=many", "CLQR_MAX_MEMORY=-1", "CLQR_LOG_FORMAT=xml", "CLQR_ALLOW_INSECURE=perhaps",
        "CLQR_TOKENS=", "CLQR_TLS_CLIENT_CA=", "CLQR_TLS_CERT=", "CLQR_TLS_CLIENT_CA=without-a-certificate.crt"}) {
    const Process process({server_program(), "--listen=127.0.0.1:0", "--metrics-listen=off", "--store=memory"},
                          {setting});
    EXPECT_EQ(process.wait(), 2) << setting;
    EXPECT_THAT(process.errors(), HasSubstr(setting.substr(0, setting.find('='))));
  }
}

TEST(Program, AFlagWinsEvenOverAFaultyVariable) {
  const Process process({server_program(), "--listen=127.0.0.1:0", "--metrics-listen", "off"},
                        {"CLQR_LISTEN=", "CLQR_METRICS_LISTEN=nowhere", "CLQR_STORE=memory"});
  EXPECT_TRUE(eventually([&] { return process.output().find(R"("metrics_listen":"off")") != std::string::npos; }));
}

TEST(Program, DoesNotShareAPort) {
  const ServerProcess server;
  EXPECT_THAT(failed_start({"--listen=" + server.address()}), Pair(1, HasSubstr("cannot listen")));
  EXPECT_THAT(failed_start({"--metrics-listen=" + server.metrics_address()}), Pair(1, HasSubstr("cannot serve")));
}

TEST(Program, KeepsItsStoreInTheStateFolder) {
  const TemporaryFolder folder;
  const Process process({server_program(), "--listen=127.0.0.1:0", "--metrics-listen=off"},
                        {"XDG_STATE_HOME=" + folder / "state"});
  ASSERT_TRUE(eventually([&] { return !process.output().empty(); }));
  EXPECT_TRUE(std::filesystem::exists(folder / "state/clqr/sessions.db"));
  process.signal(SIGINT);
  EXPECT_EQ(process.wait(), 0);
}

TEST(Program, AnswersHealthChecks) {
  const ServerProcess server;
  const Api api(server);
  EXPECT_THAT(api.raw(kCheck, {""}).value, ElementsAre(kServing));
  EXPECT_THAT(api.raw(kCheck, {text_field(1, "clqr.v1.ControlService")}).value, ElementsAre(kServing));
  EXPECT_THAT(api.raw(kCheck, {text_field(1, "other")}), Fails(grpc::NOT_FOUND, "service"));
  EXPECT_THAT(api.raw(kWatch, {""}).value, ElementsAre(kServing));
  EXPECT_EQ(http_get(server.metrics_address(), "/healthz"), "ok\n");
  EXPECT_EQ(http_get(server.metrics_address(), "/other"), std::nullopt);
  EXPECT_EQ(probe(server.metrics_address()), 0);
}

TEST(Program, DescribesItselfByReflection) {
  using testing::AllOf;
  const ServerProcess server;
  const std::vector requests{text_field(7, "*"), text_field(4, "clqr.v1.ControlService.Solve"),
                             text_field(3, "absent.proto"), text_field(3, "clqr/v1/plant.proto")};
  for (const std::string version : {"v1", "v1alpha"}) {
    const std::string method = "/grpc.reflection." + version + ".ServerReflection/ServerReflectionInfo";
    EXPECT_THAT(Api(server).raw(method, requests, requests.size()).value,
                ElementsAre(AllOf(HasSubstr("clqr.v1.ControlService"), HasSubstr("grpc.health.v1.Health")),
                            AllOf(HasSubstr("UpdateSessionRequest"), HasSubstr("offset_free")), HasSubstr("not known"),
                            AllOf(HasSubstr("offset_free"), Not(HasSubstr("UpdateSessionRequest")))));
    EXPECT_THAT(Api(server).raw(method, {""}), Fails(grpc::INVALID_ARGUMENT, "message_request"));
  }
}

TEST(Program, DrainsAfterTheSampleUnderWay) {
  ServerProcess server({"--threads=3"});
  const Api api(server);
  Stream idle = api.open(tank());
  Stream busy = api.open(cart());
  Stream unopened = api.stream();
  busy.send(endless_sample(2));
  // The connection delivers in order, so the long sample has arrived by the time that these have been answered.
  for (int i = 0; i < 20; ++i) idle.step(sample({1}));

  server.process().signal(SIGTERM);
  EXPECT_THAT(idle.end(), Fails(grpc::UNAVAILABLE, "shutting down"));
  EXPECT_THAT(unopened.end(), Fails(grpc::UNAVAILABLE, "shutting down"));
  EXPECT_EQ(busy.receive().status(), v1::STATUS_TIME_LIMIT);
  EXPECT_THAT(busy.end(), Fails(grpc::UNAVAILABLE, "shutting down"));
  EXPECT_EQ(server.process().wait(), 0);
  EXPECT_THAT(server.log(), testing::EndsWith("info stopped\n"));
}

TEST(Program, ServesThroughItsDrainDelayWhileUnhealthy) {
  ServerProcess server({"--drain-delay=600"});
  const Api api(server);
  server.process().signal(SIGTERM);
  EXPECT_TRUE(eventually([&] { return api.raw(kCheck, {""}).value == std::vector<std::string>{kNotServing}; }));
  EXPECT_EQ(probe(server.metrics_address()), 1);
  EXPECT_THAT(api.open(tank()).step(sample({1})), IsOptimal());
  EXPECT_EQ(server.stop(), 0);
}

TEST(Program, LogsChangesOfStatusButNoHealthySample) {
  ServerProcess server;
  const Api api(server);
  api.create(toy());
  Stream stream = api.open("toy");
  for (int i = 0; i < 50; ++i) stream.step(sample(kToyState));
  for (int i = 0; i < 50; ++i) stream.step(sample({100, 100}));
  server.stop();
  EXPECT_THAT(server.log(), HasSubstr(R"(warning the plan is not optimal session="toy" status="INFEASIBLE")"));
  EXPECT_LT(std::ranges::count(server.log(), '\n'), 10);
}

TEST(Program, KeepsNamesAsTextInLogsAndMetrics) {
  const std::string name = R"(a"},\n %s {} °C)";
  ServerProcess server({"--log-format=json"});
  const Api api(server);
  api.create(tank(name));
  api.step(name, sample({1}), controller("two\nlines\u009b"));
  EXPECT_EQ(server.metric(R"(clqr_session_last_horizon_steps{session="a\"},\\n %s {} °C"})"), 0);
  server.stop();

  std::map<std::string, nlohmann::json> lines;
  std::istringstream log(server.log());
  for (std::string text; std::getline(log, text);) {
    const auto line = nlohmann::json::parse(text);
    lines[line.at("message")] = line;
  }
  EXPECT_EQ(lines["session created"]["session"].get<std::string>(), name);
  EXPECT_EQ(lines["session opened"]["controller"].get<std::string>(), "two\nlines\u009b");
  EXPECT_THAT(server.log(), HasSubstr(R"(lines\u009b)"));
}

TEST(Program, LogsFromTheChosenLevel) {
  ServerProcess server({"--log-level=warning"});
  Api(server).create(tank());
  server.stop();
  EXPECT_THAT(server.log(), Not(HasSubstr("info")));
}

}  // namespace
}  // namespace clqr::test
