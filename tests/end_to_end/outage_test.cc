// An unstable plant under the resilient loop, while its server dies, returns and drains.
#include <gtest/gtest.h>

#include <cmath>
#include <csignal>
#include <map>
#include <random>

#include "clqr/client/loop.h"
#include "tests/client/plants.h"
#include "tests/support/redis_process.h"
#include "tests/support/server_process.h"

namespace clqr::test {
namespace {

using namespace std::chrono_literals;
using client::Source;

v1::Plant rate_limited_toy() {
  v1::Plant plant = toy_plant();
  set_bounds(*plant.mutable_limits()->mutable_input_rate(), {-0.6}, {0.6});
  return plant;
}

// The true plant, pushed at random. Each step checks that its input is safe and that its state keeps its limits.
class Rig {
 public:
  explicit Rig(client::Loop loop) : loop_(std::move(loop)) {}

  client::Decision step() {
    // Only the first sample says what the input was: after that the loop must.
    v1::Sample sample = sample_of(state_, counts_.empty() ? input_ : Numbers{});
    sample.set_time_limit(kPatience.count());
    client::Decision decision = loop_.step(sample);
    EXPECT_TRUE(is_safe(plant_, decision.input, input_));
    ++counts_[decision.source];
    input_ = decision.input;
    state_ = next_state(plant_, state_, {input_[0] + std::uniform_real_distribution(-0.02, 0.02)(random_)});
    EXPECT_LT(distance(), 10);
    return decision;
  }

  [[nodiscard]] bool run_until_reply() {
    return eventually([this] { return step().source == Source::kReply; });
  }

  // Far enough that the limits bind for several steps.
  void knock() { state_[0] -= 3; }

  double distance() const { return std::hypot(state_[0], state_[1]); }
  int count(Source source) { return counts_[source]; }

 private:
  v1::Plant plant_ = rate_limited_toy();
  client::Loop loop_;
  Numbers state_{0, 0};
  Numbers input_{0};
  std::mt19937 random_{3};
  std::map<Source, int> counts_;
};

class Outage : public testing::TestWithParam<std::string> {};

TEST_P(Outage, AnUnstablePlantStaysStableWhileItsServerIsKilledAndRestarted) {
  const TemporaryFolder folder;
  ServerProcess server({"--store=" + (GetParam() == "file" ? folder / "sessions.db" : "memory")});
  const client::Client client(server.address());
  client.create_session(rate_limited_toy());
  Rig rig(client::Loop(client, "toy", {.deadline = 10ms}));

  // The plan is played out only if the sample after a knock is answered, which on a busy machine may take some rounds.
  for (int round = 0; round < 3 || (rig.count(Source::kPlan) == 0 && round < 30); ++round) {
    ASSERT_TRUE(rig.run_until_reply());
    rig.knock();
    rig.step();
    server.kill();
    for (int i = 0; i < 60; ++i) ASSERT_NE(rig.step().source, Source::kReply);
    EXPECT_TRUE(rig.step().control_lost);
    EXPECT_LT(rig.distance(), 0.2);
    server.start();
  }
  ASSERT_TRUE(rig.run_until_reply());
  EXPECT_GT(rig.count(Source::kPlan), 0);
  EXPECT_GT(rig.count(Source::kLqLaw), 0);
  EXPECT_EQ(client.with_new_connection().get_session("toy").plant().name(), "toy");
}

INSTANTIATE_TEST_SUITE_P(Stores, Outage, testing::Values("memory", "file"),
                         [](const auto& info) { return info.param; });

class Drain : public testing::TestWithParam<std::string> {};

TEST_P(Drain, AnotherReplicaAnswersTheSameSample) {
  const RedisProcess redis;
  const std::string store = "--store=" + (GetParam() == "redis" ? redis.url() : "memory");
  ServerProcess first({store});
  ServerProcess second({store});
  // gRPC takes the first of these that answers.
  const client::Client client("ipv4:" + first.address() + "," + second.address());
  client.create_session(rate_limited_toy());
  Rig rig(client::Loop(client, "toy", {.deadline = kPatience}));

  for (ServerProcess* draining : {&first, &second, &first}) {
    ASSERT_EQ(rig.step().source, Source::kReply);
    draining->process().signal(SIGTERM);
    ASSERT_TRUE(eventually([&] { return rig.step().source != Source::kReply || !draining->process().running(); }));
    EXPECT_EQ(rig.step().misses, 0);
    draining->start();
  }
  EXPECT_EQ(rig.count(Source::kPlan) + rig.count(Source::kLqLaw), 0);
}

INSTANTIATE_TEST_SUITE_P(Stores, Drain, testing::Values("memory", "redis"),
                         [](const auto& info) { return info.param; });

}  // namespace
}  // namespace clqr::test
