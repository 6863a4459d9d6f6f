// One controller at a time, while stores, replicas and networks fail.

#include <csignal>
#include <iterator>
#include <regex>
#include <thread>

#include "tests/server/api.h"
#include "tests/support/redis_process.h"
#include "tests/support/relay.h"

namespace clqr::test {
namespace {

using namespace std::chrono_literals;

// Longer than a lease, and than the trust that follows an outage.
constexpr auto kPastTheLease = 17s;

grpc::Status try_to_open(const Api& api, const std::string& id) { return api.open("valve", controller(id)).opened; }

void expect_refused_for(std::chrono::seconds time, const Api& api, Stream& holder) {
  for (const auto end = std::chrono::steady_clock::now() + time; std::chrono::steady_clock::now() < end;) {
    ASSERT_THAT(try_to_open(api, "second"), testing::Not(Succeeds()));
    ASSERT_THAT(holder.step(sample({0}, {0})), IsOptimal());
    std::this_thread::sleep_for(50ms);
  }
  EXPECT_THAT(try_to_open(api, "second"), Fails(grpc::FAILED_PRECONDITION, "take_over"));
}

// Ends with the session free.
void oust(const Api& here, const Api& there) {
  Stream old = here.open("valve", controller("old"));
  Stream newer = there.open("valve", controller("new", true));
  ASSERT_THAT(old.end(), Fails(grpc::ABORTED, "taken over"));
  ASSERT_THAT(newer.close(), Succeeds());
}

void expect_ousted(const Api& api) {
  EXPECT_TRUE(eventually([&] { return try_to_open(api, "old").error_code() != grpc::FAILED_PRECONDITION; }));
  EXPECT_THAT(try_to_open(api, "old"), Fails(grpc::ABORTED, "use a new id"));
  EXPECT_THAT(api.step("valve", sample({0}, {0}), controller("old")), Fails(grpc::ABORTED, "use a new id"));
}

class OneServer : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override { ASSERT_THAT(Api(server).create(valve()), Succeeds()); }

  TemporaryFolder folder;
  RedisProcess redis;
  ServerProcess server{{"--store=" + (GetParam() == "Redis" ? redis.url() : folder / "sessions.db")}};
};

INSTANTIATE_TEST_SUITE_P(, OneServer, testing::Values("SQLite", "Redis"), [](const auto& run) { return run.param; });

TEST_P(OneServer, AnOustedControllerStaysOutUntilItTakesOver) {
  oust(Api(server), Api(server));
  expect_ousted(Api(server));
  ASSERT_EQ(server.stop(), 0);
  server.start();
  const Api api(server);
  expect_ousted(api);
  EXPECT_THAT(api.open("valve", controller("new")).close(), Succeeds());

  EXPECT_THAT(api.open("valve", controller("old", true)).close(), Succeeds());
  ASSERT_EQ(server.stop(), 0);
  server.start();
  EXPECT_THAT(Api(server).open("valve", controller("old")).step(sample({0}, {0})), IsOptimal());
}

TEST_P(OneServer, ControllersThatTakeTurnsInGoodOrderKeepTheirIds) {
  const Api api(server);
  for (const char* id : {"day", "night", "day", "night"})
    EXPECT_THAT(api.open("valve", controller(id)).close(), Succeeds());
}

TEST_P(OneServer, ForgetsOnlyTheOldestOfManyOustedControllers) {
  const Api api(server);
  for (int i = 0; i <= 17; ++i)
    ASSERT_THAT(api.step("valve", sample({0}, {0}), controller("\"°" + std::to_string(i), true)), Succeeds());
  ASSERT_THAT(api.open("valve", controller("\"°17")).close(), Succeeds());
  EXPECT_THAT(try_to_open(api, "\"°1"), Fails(grpc::ABORTED, "use a new id"));
  EXPECT_THAT(try_to_open(api, "\"°0"), Succeeds());
}

// Each replica reaches the primary through an address of its own.
class Switchable : public testing::Test {
 protected:
  void SetUp() override { ASSERT_THAT(a.create(valve()), Succeeds()); }

  RedisProcess redis, copy;
  Relay from_first{redis.port()}, from_second{redis.port()};
  ServerProcess first{{"--store=" + RedisProcess::url_at(from_first.port())}};
  ServerProcess second{{"--store=" + RedisProcess::url_at(from_second.port())}};
  Api a{first};
  Api b{second};
};

TEST_F(Switchable, AnOustedControllerIsRefusedOnEveryReplica) {
  oust(a, b);
  expect_ousted(a);
  expect_ousted(b);
}

TEST_F(Switchable, AStreamKeepsItsSessionThroughASwitchover) {
  copy.follow(redis);
  Stream stream = a.open("valve", controller("loop"));
  redis.fail_over_to(copy);
  from_second.lead_to(copy.port());
  ASSERT_THAT(b.create(tank()), Succeeds());
  expect_refused_for(3s, b, stream);  // The holder's replica learns of the new address late.
  from_first.lead_to(copy.port());
  expect_refused_for(kPastTheLease, b, stream);

  // Notices no longer come through the old primary.
  redis.process().signal(SIGSTOP);
  const Stream newer = b.open("valve", controller("new", true));
  EXPECT_THAT(stream.end(), Fails(grpc::ABORTED, "taken over"));
}

TEST_F(Switchable, AReplicaThatVanishesHoldsItsSessionsForOneLease) {
  Stream stream = a.open("valve", controller("old"));
  from_first.vanish();
  expect_refused_for(3s, b, stream);
  std::optional<Stream> newer;
  ASSERT_TRUE(eventually([&] { return newer.emplace(b.open("valve", controller("new"))).opened.ok(); }));
  from_first.reappear();
  EXPECT_THAT(stream.end(), Fails(grpc::ABORTED, "taken over"));
}

TEST_F(Switchable, ALeaseOutlastsAnOutageOfRedis) {
  Stream stream = a.open("valve", controller("loop"));
  from_first.vanish();
  from_second.vanish();
  std::this_thread::sleep_for(kPastTheLease);
  from_second.reappear();
  expect_refused_for(3s, b, stream);
}

TEST_F(Switchable, ASessionIsFreeAtTheFirstTryOnceItsReplicaIsKilled) {
  const Stream stream = a.open("valve", controller("old"));
  first.kill();
  EXPECT_TRUE(eventually([&] { return !b.list()->sessions(0).controlled(); }));
  EXPECT_THAT(try_to_open(b, "new"), Succeeds());
}

TEST_F(Switchable, ALoopThatLosesItsReplicaIsNotHeldUpByRivalsWhoWaitForItsSession) {
  Stream stream = a.open("valve", controller("loop"));
  first.process().signal(SIGTERM);
  ASSERT_THAT(stream.end(), Fails(grpc::UNAVAILABLE, "shutting down"));
  std::vector<std::future<grpc::Status>> rivals(40);
  for (auto& rival : rivals) rival = std::async(std::launch::async, [&] { return try_to_open(b, "rival"); });
  ASSERT_TRUE(eventually([&] { return second.metric("clqr_streams") > 20; }));
  const Stream moved = b.open("valve", controller("loop"));
  EXPECT_THAT(moved.opened, Succeeds());
  for (auto& rival : rivals) EXPECT_THAT(rival.get(), Fails(grpc::FAILED_PRECONDITION, "take_over"));
}

TEST(RedisSettings, AreCheckedUnderTheRecommendedAccount) {
  const RedisProcess redis;
  const auto warns = [&](const std::string& words) {
    const ServerProcess server({"--store=redis://clqr:secret@127.0.0.1:" + std::to_string(redis.port())});
    EXPECT_THAT(Api(server).create(valve()), Succeeds());
    EXPECT_THAT(Api(server).open("valve").close(), Succeeds());
    return logs(server, "serving") && server.log().find(words) != std::string::npos;
  };
  redis.run({"ACL", "SETUSER", "clqr", "on", ">secret", "~clqr:*", "&clqr:*", "+@all", "-@dangerous"});
  EXPECT_TRUE(warns("warning Redis does not say"));
  redis.run({"ACL", "SETUSER", "clqr", "+info"});
  EXPECT_FALSE(warns("warning"));
  redis.run({"CONFIG", "SET", "appendonly", "no", "maxmemory-policy", "allkeys-lru"});
  EXPECT_TRUE(warns("without appendonly"));
  EXPECT_TRUE(warns("noeviction"));
}

// Proxies and managed services route a script by the keys that it declares, and refuse it any other.
TEST(RedisScripts, DeclareEveryKeyThatTheyUse) {
  const RedisProcess redis;
  const Process monitor({"redis-cli", "-p", std::to_string(redis.port()), "MONITOR"},
                        {std::string("REDISCLI_AUTH=") + RedisProcess::kPassword});
  ASSERT_TRUE(eventually([&] { return monitor.output().starts_with("OK"); }));
  const ServerProcess first({"--store=" + redis.url()});
  const ServerProcess second({"--store=" + redis.url()});
  const Api api(first);
  ASSERT_THAT(api.create(valve()), Succeeds());
  ASSERT_THAT(api.update(tank("valve")), Succeeds());
  oust(api, Api(second));
  ASSERT_EQ(api.names().size(), 1);
  ASSERT_THAT(api.erase("valve"), Succeeds());
  ASSERT_TRUE(eventually([&] { return monitor.output().find(R"(lua] "DEL")") != std::string::npos; }));

  std::istringstream lines(monitor.output());
  const std::regex script(R"re(^ "(\d+)"((?: "[^"]*"){1,9}))re");
  const std::regex use(R"re(lua\] "(?!PUB)\w+" ("clqr:[^"]*"))re");
  std::vector<std::string> declared;
  int uses = 0;
  for (std::string line; std::getline(lines, line);) {
    std::smatch match;
    if (line.find(R"(] "EVAL" )") != std::string::npos) {
      const std::string rest = line.substr(line.find(R"(\n" ")") + 3, 400);
      ASSERT_TRUE(std::regex_search(rest, match, script)) << rest;
      std::istringstream words(match[2]);
      declared.assign(std::istream_iterator<std::string>(words), {});
      declared.resize(std::stoi(match[1]));
    } else if (const std::string start = line.substr(0, 200); std::regex_search(start, match, use)) {
      EXPECT_THAT(declared, testing::Contains(match[1].str()));
      ++uses;
    }
  }
  EXPECT_GT(uses, 20);
}

}  // namespace
}  // namespace clqr::test
