#include <algorithm>
#include <csignal>
#include <deque>
#include <thread>

#include "tests/server/api.h"

namespace clqr::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;

auto past(const std::string& flag) { return Fails(grpc::RESOURCE_EXHAUSTED, flag); }

// Whatever a test tries, the server must stay small, and answer afterwards.
class Limits : public testing::Test {
 protected:
  const Api& start(const std::vector<std::string>& flags) {
    server.emplace(flags);
    baseline_ = server->peak_bytes();
    return api_.emplace(*server);
  }

  void TearDown() override {
    EXPECT_THAT(Api(*server).raw("/grpc.health.v1.Health/Check", {""}), Succeeds());
#ifndef CLQR_SANITIZED
    EXPECT_LT(server->peak_bytes() - baseline_, 400e6);
#endif
  }

  bool settles(const std::string& series, double value) const {
    return eventually([&] { return server->metric(series) == value; });
  }

  std::optional<ServerProcess> server;

 private:
  std::optional<Api> api_;
  double baseline_ = 0;
};

TEST_F(Limits, MessageSize) {
  const Api& api = start({"--max-message-size=10KiB"});
  v1::CreateSessionRequest request;
  *request.mutable_plant() = tank();
  request.mutable_plant()->set_description(std::string(10'000, 'd'));
  request.mutable_plant()->mutable_description()->append(10'240 - request.ByteSizeLong(), 'd');
  EXPECT_THAT(api.create(request.plant()), Succeeds());
  request.mutable_plant()->mutable_description()->append("d");
  EXPECT_THAT(api.create(request.plant()), past("--max-message-size"));
  EXPECT_THAT(api.create(tanks("large", 1000)), past("--max-message-size"));

  Stream stream = api.open("tank");
  stream.send(sample(Numbers(1'000'000)));
  EXPECT_THAT(stream.end(), past("--max-message-size"));
}

TEST_F(Limits, AMessageBeyondAllTheMemoryIsCutOff) {
  const Api& api = start({"--max-memory=1MB"});
  const std::string flood(450'000'000, 'x');  // NOLINT(bugprone-string-constructor): it is meant to be large.
  EXPECT_THAT(api.raw("/clqr.v1.ControlService/Solve", {flood}), Fails(grpc::RESOURCE_EXHAUSTED, ""));
  EXPECT_THAT(Api(*server).solve(tank(), sample({1})).value, IsOptimal());
}

TEST_F(Limits, PartsOfAMessage) {
  const Api& api = start({});
  // A plant, and in it limits, of sixteen million empty linear limits.
  std::string limits{'\x2a', '\0'};
  while (limits.size() < 1 << 25) limits += limits;
  const std::string request = "\x0a\x85\x80\x80\x10\x3a\x80\x80\x80\x10" + limits;
  EXPECT_THAT(api.raw("/clqr.v1.ControlService/CreateSession", {request}), past("parts"));
}

TEST_F(Limits, Dimension) {
  const Api& api = start({"--max-dimension=5"});
  EXPECT_THAT(api.create(tanks("a", 5)), Succeeds());
  EXPECT_THAT(api.create(tanks("b", 6)), past("--max-dimension"));
  EXPECT_THAT(api.open(tanks("b", 500)).opened, past("--max-dimension"));

  const auto with_rows = [](int rows) {
    v1::Plant plant = tank();
    v1::LinearLimit& linear = *plant.mutable_limits()->add_linear();
    *linear.mutable_state() = matrix(rows, 1, Numbers(rows, 1));
    linear.mutable_bounds()->mutable_max()->Resize(rows, 10);
    return plant;
  };
  EXPECT_THAT(api.create(with_rows(50), true), Succeeds());
  EXPECT_THAT(api.create(with_rows(100'000), true), past("--max-dimension"));

  v1::Plant hollow = tank();
  *hollow.mutable_model()->mutable_a() = matrix(2'000'000'000, 2'000'000'000, {});
  EXPECT_THAT(api.solve(hollow, sample({0})), past("--max-dimension"));
}

TEST_F(Limits, Horizon) {
  const ServerProcess unlimited;
  const unsigned needed = Api(unlimited).solve(tank(), sample({1000}))->horizon();
  const Api& api = start({"--max-horizon=" + std::to_string(needed + 1)});
  EXPECT_THAT(api.solve(tank(), sample({1000})).value, IsOptimal());
  const auto far = api.solve(tank(), sample({1e9}));
  EXPECT_EQ(far->status(), v1::STATUS_HORIZON_LIMIT);
  EXPECT_THAT(far->input(), ElementsAre(DoubleNear(0, 5)));
}

TEST_F(Limits, TimeLimit) {
  const Api& api = start({"--max-time-limit=30"});
  v1::Sample patient = sample({1});
  EXPECT_THAT(api.solve(tank(), patient).value, IsOptimal());
  patient.set_time_limit(1e300);
  EXPECT_THAT(api.solve(tank(), patient).value, IsInvalid("--max-time-limit"));
  v1::Plant plant = tank();
  plant.mutable_solver()->set_time_limit(31);
  EXPECT_THAT(api.create(plant), past("--max-time-limit"));
}

TEST_F(Limits, FactoringTime) {
  const Api& api = start({"--max-factoring-time=0.001"});
  EXPECT_TRUE(eventually([&] { return api.create(tank()).ok(); }));
  EXPECT_THAT(api.create(tanks("large", 300)), past("--max-factoring-time"));
  EXPECT_THAT(api.names(), ElementsAre("tank"));
}

TEST_F(Limits, MemoryOfASession) {
  const Api& api = start({"--max-session-memory=500KB"});
  EXPECT_THAT(api.create(cart()), Succeeds());
  EXPECT_THAT(api.create(tanks("large", 150)), past("--max-session-memory"));
  EXPECT_THAT(api.step("cart", sample({1e-3, 0})).value, IsOptimal());
  const auto far = api.step("cart", sample({50'000, 0}));
  EXPECT_EQ(far->status(), v1::STATUS_HORIZON_LIMIT);
  EXPECT_THAT(far->input(), ElementsAre(DoubleNear(0, 1e-4)));
  EXPECT_LT(server->metric("clqr_memory_bytes"), 1e6);
}

// With no time to factor it, a plant is refused for its memory only if that is checked first.
TEST_F(Limits, APlantFarTooLargeIsRefusedBeforeItIsFactored) {
  for (const std::string flag : {"--max-session-memory", "--max-memory"}) {
    EXPECT_THAT(start({flag + "=2MB", "--max-factoring-time=1e-6"}).create(tanks("large", 200)), past(flag));
  }
}

TEST_F(Limits, MemoryInAll) {
  const Api& api = start({"--max-memory=2MB"});
  api.create(tank());
  Stream running = api.open("tank");
  grpc::Status status;
  int created = 0;
  for (; status.ok() && created < 1000; ++created) {
    v1::Plant plant = tanks(std::to_string(created), 20);
    plant.mutable_cost()->mutable_r()->set_values(0, 2 + created);
    status = api.create(plant);
  }
  EXPECT_THAT(status, past("--max-memory"));
  EXPECT_THAT(*server->metric("clqr_memory_bytes"), testing::AllOf(testing::Gt(1e6), testing::Le(2e6)));
  EXPECT_THAT(api.create(tanks("large", 900)), past("--max-memory"));
  EXPECT_THAT(running.step(sample({1})), IsOptimal());

  for (const char* name : {"0", "1"}) EXPECT_THAT(api.erase(name), Succeeds());
  EXPECT_THAT(api.create(tanks("again", 20)), Succeeds());
}

TEST_F(Limits, MemoryInAllCountsEachCopyOfOnePlant) {
  const Api& api = start({"--max-memory=3MB"});
  int created = 0;
  while (created < 1000 && api.create(tanks(std::to_string(created), 50)).ok()) ++created;
  EXPECT_THAT(created, testing::AllOf(testing::Gt(10), testing::Lt(3'000'000 / tanks("", 50).ByteSizeLong())));
}

TEST_F(Limits, ALoopPastTheMemoryInAllIsServedAndGivesItsWorkspaceBack) {
  v1::Plant integrator = tank();
  integrator.mutable_model()->mutable_a()->set_values(0, 1);
  const v1::Sample far = sample({25'000});  // Ten thousand steps away.
  const ServerProcess unlimited;
  Stream keeping = Api(unlimited).open(integrator);
  const v1::Reply expected = keeping.step(far);
  ASSERT_GT(unlimited.metric("clqr_memory_bytes"), 1.5e6);

  Stream giving = start({"--max-memory=1MB"}).open(integrator);
  for (int i = 0; i < 2; ++i) {
    EXPECT_THAT(giving.step(far).input(), ElementsAre(DoubleNear(expected.input(0), 1e-9)));
    EXPECT_LT(server->metric("clqr_memory_bytes"), 1e6);
  }
}

TEST_F(Limits, ALoopPastTheMemoryInAllGoesOnLearningItsDisturbance) {
  v1::Plant plant = tank();
  plant.mutable_model()->mutable_a()->set_values(0, 1);
  plant.set_offset_free(1);
  Stream stream = start({"--max-memory=1MB"}).open(plant);
  double state = 25'000;
  v1::Reply reply;
  for (int i = 0; i < 3; ++i) {
    reply = stream.step(sample({state}));
    ASSERT_THAT(reply, IsOptimal());
    EXPECT_LT(server->metric("clqr_memory_bytes"), 1e6);
    state += 0.5 * reply.input(0) + kDisturbance;
  }
  EXPECT_THAT(reply.target().input(), ElementsAre(DoubleNear(kInputAgainstDisturbance, 1e-6)));
}

TEST_F(Limits, MemoryInAllIsCountedAfreshAfterAnUpdate) {
  v1::Plant integrator = tank();
  integrator.mutable_model()->mutable_a()->set_values(0, 1);
  const Api& api = start({});
  api.create(integrator);
  Stream stream = api.open("tank");
  stream.step(sample({25'000}));
  ASSERT_GT(server->metric("clqr_memory_bytes"), 1.5e6);
  api.update(tanks("tank", 2));
  EXPECT_EQ(stream.step(sample({0, 0})).horizon(), 0);
  EXPECT_LT(server->metric("clqr_memory_bytes"), 1e5);
}

TEST_F(Limits, MemoryInAllCountsTheLawsOfADesignOnce) {
  constexpr int kStates = 80;
  constexpr double kLeastLaw = sizeof(double) * kStates * kStates;  // Its cost to go.
  const Api& api = start({});
  const auto memory = [&] { return *server->metric("clqr_memory_bytes"); };
  const auto growth_on_saturating = [&](const std::string& name) {
    v1::Sample sent = sample(Numbers(kStates, 25));
    sent.set_with_law(true);
    sent.mutable_setpoint()->mutable_values()->Resize(kStates, 20);
    EXPECT_FALSE(api.step(name, sent)->has_law());
    const double before = memory();
    std::ranges::fill(*sent.mutable_setpoint()->mutable_values(), 40);
    EXPECT_TRUE(api.step(name, sent)->has_law());
    return memory() - before;
  };
  const double empty = memory();
  for (const char* name : {"a", "b"}) ASSERT_THAT(api.create(tanks(name, kStates)), Succeeds());
  const double first = growth_on_saturating("a");
  EXPECT_GT(first - growth_on_saturating("b"), kLeastLaw);

  for (const char* name : {"a", "b"}) EXPECT_THAT(api.erase(name), Succeeds());
  EXPECT_TRUE(settles("clqr_memory_bytes", empty));
}

TEST_F(Limits, Sessions) {
  const Api& api = start({"--max-sessions=3"});
  for (const char* name : {"a", "b"}) EXPECT_THAT(api.create(tank(name)), Succeeds());
  Stream third = api.open(tank());
  EXPECT_THAT(third.opened, Succeeds());
  for (int i = 0; i < 100; ++i) {
    EXPECT_THAT(api.create(tank(std::to_string(i))), past("--max-sessions"));
    EXPECT_THAT(api.open(tank()).opened, past("--max-sessions"));
  }
  EXPECT_THAT(api.create(tank("a")), Succeeds());
  third.close();
  EXPECT_THAT(api.create(tank("c")), Succeeds());
}

TEST_F(Limits, Streams) {
  const Api& api = start({"--max-streams=2"});
  Stream first = api.open(tank());
  Stream second = api.open(tank());
  for (int i = 0; i < 100; ++i) EXPECT_THAT(api.open(tank()).opened, past("--max-streams"));
  EXPECT_THAT(second.step(sample({1})), IsOptimal());
  first.close();
  EXPECT_THAT(api.open(tank()).opened, Succeeds());
}

TEST_F(Limits, QueuedCalls) {
  const Api& api = start({"--max-queued=2"});
  api.create(tank());
  const auto solve = [&] { api.solve(cart(), endless_sample(60)); };
  const std::jthread first(solve);
  ASSERT_TRUE(settles("clqr_queued_calls", 1));
  EXPECT_THAT(api.get("tank"), Succeeds());
  const std::jthread second(solve);
  EXPECT_TRUE(settles("clqr_queued_calls", 2));
  for (int i = 0; i < 100; ++i) EXPECT_THAT(api.get("tank"), past("--max-queued"));
  EXPECT_THAT(api.step("tank", sample({1})).value, IsOptimal());
  EXPECT_THAT(api.open("tank").step(sample({1})), IsOptimal());
  server->kill();
  server->start();
}

TEST_F(Limits, OverloadShedsNewWorkAndAnswersRunningLoopsInTime) {
  const Api& api = start({});
  // More long samples than there are solvers.
  std::deque<Stream> hogs;
  for (unsigned i = 0; i < 4 * std::max(2U, std::thread::hardware_concurrency()); ++i) hogs.push_back(api.open(cart()));
  Stream loop = api.open(cart());
  for (Stream& hog : hogs) hog.send(endless_sample(60));

  EXPECT_TRUE(eventually([&] {
    const auto reply = loop.step(endless_sample(0.02));
    EXPECT_EQ(reply.input_size(), 1);
    EXPECT_THAT(reply.message(), testing::HasSubstr("the time limit of 0.02 s ran out"));
    return testing::Matches(Fails(grpc::UNAVAILABLE, "overloaded"))(api.open(tank()).opened);
  }));
  EXPECT_LT(server->metric("clqr_solve_duration_seconds_sum"), 60) << "no hog had to end first";
}

TEST_F(Limits, AClientThatSaysNothingIsDropped) {
  const Api& api = start({"--client-timeout=3"});
  Stream silent = api.stream();
  Stream slow_loop = api.open(tank());
  EXPECT_THAT(silent.end(), Fails(grpc::DEADLINE_EXCEEDED, "--client-timeout"));
  EXPECT_THAT(slow_loop.step(sample({1})), IsOptimal());
}

TEST_F(Limits, AClientThatNeverReadsIsDropped) {
  const Api& api = start({"--client-timeout=2"});
  api.create(toy());
  Stream deaf = api.open("toy");
  constexpr int kFlood = 1'000'000;
  int sent = 0;
  while (sent < kFlood && deaf.send(sample(kToyState))) ++sent;
  EXPECT_LT(sent, kFlood);
  EXPECT_TRUE(settles("clqr_streams", 0));
  EXPECT_LT(server->metric("clqr_solve_iterations_count"), 20'000);
  EXPECT_THAT(api.open("toy").opened, Succeeds());
}

// A proxy that is frozen keeps the connection open and answers nothing, as a client that has lost power does.
TEST_F(Limits, AClientThatVanishesIsDropped) {
  const Api& api = start({"--client-timeout=2"});
  api.create(tank());
  const std::string port = std::to_string(free_port());
  const Process proxy({"socat", "-d", "-d", "TCP-LISTEN:" + port + ",bind=127.0.0.1", "TCP:" + server->address()});
  ASSERT_TRUE(eventually([&] { return proxy.errors().find("listening") != std::string::npos; }));
  const Stream stream = Api("127.0.0.1:" + port, "", grpc::InsecureChannelCredentials()).open("tank");
  ASSERT_THAT(stream.opened, Succeeds());
  proxy.signal(SIGSTOP);
  EXPECT_TRUE(settles("clqr_streams", 0));
  EXPECT_THAT(api.open("tank").opened, Succeeds());
}

// CLQR_SOAK_SCALE makes it ten times as many states and a hundred times as many sessions.
TEST(DefaultLimits, AdmitLargePlantsAndManySessions) {
  const bool full = std::getenv("CLQR_SOAK_SCALE") != nullptr;
  const int states = full ? 500 : 50;
  const int sessions = full ? 20'000 : 200;
  const ServerProcess server;
  const Api api(server);
  ASSERT_THAT(api.create(tanks("large", states)), Succeeds());
  EXPECT_THAT(api.step("large", sample(Numbers(states, 30))).value, IsOptimal());
  for (int i = 0; i < sessions; ++i) {
    v1::Plant plant = toy(std::to_string(i));
    plant.mutable_cost()->mutable_r()->set_values(0, 2 + 1e-4 * i);
    ASSERT_THAT(api.create(plant), Succeeds());
    ASSERT_THAT(api.step(plant.name(), sample(kToyState)).value, IsOptimal());
  }
  EXPECT_EQ(server.metric("clqr_sessions"), sessions + 1);
  std::cout << sessions << " sessions and one of " << states << " states: " << server.peak_bytes() / 1e6 << " MB\n";
}

}  // namespace
}  // namespace clqr::test
