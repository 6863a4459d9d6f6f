#include <csignal>
#include <deque>
#include <future>

#include "tests/server/api.h"
#include "tests/support/certificates.h"
#include "tests/support/redis_process.h"

namespace clqr::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;

class Replicas : public testing::Test {
 protected:
  void SetUp() override { ASSERT_THAT(a.create(valve()), Succeeds()); }

  // Opens the valve on the second replica once Redis is back.
  Stream open_eventually(const v1::Controller& by) const {
    std::optional<Stream> stream;
    EXPECT_TRUE(eventually([&] { return stream.emplace(b.open("valve", by)).opened.ok(); }));
    return std::move(*stream);
  }

  RedisProcess redis;
  ServerProcess first{{"--store=" + redis.url()}};
  ServerProcess second{{"--store=" + redis.url()}};
  Api a{first};
  Api b{second};
};

TEST_F(Replicas, EachSeesTheOthersChangesAtOnce) {
  EXPECT_EQ(b.create(valve())->revision(), 1);
  ASSERT_THAT(b.update(tank("valve"), {}, 1), Succeeds());
  EXPECT_EQ(a.open("valve").opened->revision(), 2);
  EXPECT_THAT(a.update(valve(), {}, 1), Fails(grpc::ABORTED, "expected_revision"));
  ASSERT_THAT(b.erase("valve"), Succeeds());
  ASSERT_THAT(b.create(toy("valve")), Succeeds());
  EXPECT_EQ(a.get("valve")->plant().DebugString(), toy("valve").DebugString());
}

TEST_F(Replicas, NoUpdateIsLostBetweenThem) {
  const auto count_up = [](const Api* api, const std::string& field) {
    for (int i = 1; i <= 10; ++i) {
      v1::Plant plant = valve();
      plant.set_description(std::to_string(i));
      plant.mutable_setpoint()->add_values(i);
      EXPECT_TRUE(eventually([&] { return api->update(plant, {field}).ok(); }));
    }
  };
  auto other = std::async(std::launch::async, count_up, &b, "setpoint");
  count_up(&a, "description");
  other.get();
  const auto session = a.get("valve");
  EXPECT_EQ(session->revision(), 21);
  EXPECT_EQ(session->plant().description(), "10");
  EXPECT_THAT(session->plant().setpoint().values(), ElementsAre(10));
}

TEST_F(Replicas, UpdatesAndDeletesReachTheStream) {
  Stream stream = a.open("valve");
  ASSERT_THAT(b.update(tank("valve")), Succeeds());
  EXPECT_TRUE(eventually([&] { return stream.step(sample({1}, {0})).revision() == 2; }));
  ASSERT_THAT(b.erase("valve"), Succeeds());
  EXPECT_THAT(stream.end(), Fails(grpc::NOT_FOUND, "deleted"));
}

TEST_F(Replicas, ASessionHasOneControllerAmongThem) {
  Stream old = a.open("valve", controller("old"));
  EXPECT_TRUE(b.list()->sessions(0).controlled());
  EXPECT_THAT(b.open("valve", controller("new")).opened, Fails(grpc::FAILED_PRECONDITION, "take_over"));
  EXPECT_THAT(b.step("valve", sample({0}, {0})), Fails(grpc::FAILED_PRECONDITION, "take_over"));

  Stream newer = b.open("valve", controller("new", true));
  ASSERT_THAT(newer.opened, Succeeds());
  EXPECT_THAT(old.end(), Fails(grpc::ABORTED, "taken over"));
  EXPECT_THAT(a.open("valve", controller("old")).opened, Fails(grpc::FAILED_PRECONDITION, "take_over"));
  newer.close();
  EXPECT_TRUE(eventually([&] { return a.open("valve", controller("third")).opened.ok(); }));
}

TEST_F(Replicas, AControllerTakesWhatItHasLearntToAnotherAndBack) {
  Stream stream = a.open("valve", controller("loop"));
  learn_disturbance(stream);
  stream.close();
  double input = kInputAgainstDisturbance;
  for (const Api* api : {&b, &a, &b}) {
    ASSERT_TRUE(eventually([&] { return redis.run({"HGET", "clqr:session:valve", "replica"}) == "\n"; }));
    Stream moved = api->open("valve", controller("loop"));
    const v1::Reply reply = moved.step(sample({5}));
    EXPECT_THAT(reply.input(), ElementsAre(DoubleNear(input -= 0.1, 1e-6)));
    EXPECT_THAT(reply.target().input(), ElementsAre(DoubleNear(kInputAgainstDisturbance, 1e-6)));
    moved.close();
  }
}

TEST_F(Replicas, AControllerThatMovesReplacesItsOwnStream) {
  Stream stream = a.open("valve", controller("loop"));
  EXPECT_THAT(b.step("valve", sample({0}, {0}), controller("loop")).value, IsOptimal());
  EXPECT_THAT(stream.end(), Fails(grpc::CANCELLED, "again"));
  EXPECT_THAT(a.open("valve").opened, Fails(grpc::FAILED_PRECONDITION, "take_over"));
}

TEST_F(Replicas, ADrainHandsTheLoopOver) {
  Stream stream = a.open("valve", controller("loop"));
  learn_disturbance(stream);
  const v1::Reply last = stream.step(numbered(sample({0}), 9));
  EXPECT_EQ(first.stop(), 0);
  EXPECT_THAT(stream.end(), Fails(grpc::UNAVAILABLE, "shutting down"));

  Stream moved = b.open("valve", controller("loop"));
  EXPECT_EQ(moved.step(numbered(sample({0}), 9)).SerializeAsString(), last.SerializeAsString());
  EXPECT_THAT(moved.step(numbered(sample({0}), 10)).input(), ElementsAre(DoubleNear(kInputAgainstDisturbance, 1e-6)));
}

TEST_F(Replicas, ADrainServesTheLoopsThatAwaitTheirTurn) {
  std::deque<Stream> streams;
  for (int i = 0; i < 500; ++i) streams.push_back(a.open(tank()));
  first.process().signal(SIGTERM);
  ASSERT_TRUE(eventually([&] { return first.metric("clqr_streams") < 500; }));
  EXPECT_THAT(Api(first).open(tank()).opened, Fails(grpc::UNAVAILABLE, ""));
  EXPECT_TRUE(std::ranges::any_of(streams, [](Stream& stream) { return stream.step(sample({1})).input_size() == 1; }));
  for (Stream& stream : streams) EXPECT_THAT(stream.end(), Fails(grpc::UNAVAILABLE, "shutting down"));
  EXPECT_EQ(first.process().wait(), 0);
}

TEST_F(Replicas, ASecondSignalHurriesADrain) {
  std::deque<Stream> streams;
  for (int i = 0; i < 500; ++i) streams.push_back(a.open(tank()));
  first.process().signal(SIGTERM);
  ASSERT_TRUE(logs(first, R"(handing loops over loops="500")"));
  EXPECT_EQ(first.stop(), 0);
  EXPECT_THAT(first.log(), testing::HasSubstr("the rest of the loops go at once"));
  for (Stream& stream : streams) EXPECT_THAT(stream.end(), Fails(grpc::UNAVAILABLE, "shutting down"));
}

TEST_F(Replicas, ADrainEndsEveryStreamWhenItHasNoTimeForTurns) {
  ServerProcess hasty({"--store=" + redis.url(), "--handover-time=0"});
  const Api api(hasty);
  ASSERT_THAT(api.create(tanks("large", 100)), Succeeds());
  std::array streams{api.open("valve"), api.open("large"), api.open(tank())};
  EXPECT_EQ(hasty.stop(), 0);
  for (Stream& stream : streams) EXPECT_THAT(stream.end(), Fails(grpc::UNAVAILABLE, "shutting down"));
  EXPECT_THAT(hasty.log(), testing::EndsWith("info stopped\n"));
}

TEST_F(Replicas, ADrainHasTheOthersFactorALargePlantBeforeItsLoopComes) {
  ASSERT_THAT(a.create(tanks("large", 100)), Succeeds());
  Stream stream = a.open("large");
  ASSERT_EQ(second.metric("clqr_memory_bytes"), 0);
  EXPECT_EQ(first.stop(), 0);
  EXPECT_THAT(stream.end(), Fails(grpc::UNAVAILABLE, "shutting down"));
  EXPECT_TRUE(eventually([&] { return second.metric("clqr_memory_bytes") > 100 * 100 * sizeof(double); }));
}

TEST_F(Replicas, ADrainEndsWhileRedisIsAway) {
  ASSERT_THAT(a.create(tanks("large", 100)), Succeeds());
  Stream stream = a.open("large");
  redis.kill();
  EXPECT_EQ(first.stop(), 0);
  EXPECT_THAT(stream.end(), Fails(grpc::UNAVAILABLE, "shutting down"));
}

// A Redis that is out of memory still deletes, and still runs a script that writes nothing.
TEST_F(Replicas, TheStoreIsNotUpAgainUntilSomethingIsWritten) {
  first.kill();
  redis.run({"CONFIG", "SET", "maxmemory", "1"});
  EXPECT_THAT(b.create(tank()), Fails(grpc::UNAVAILABLE, "try again"));
  EXPECT_THAT(b.erase("absent"), Fails(grpc::NOT_FOUND, "absent"));
  EXPECT_EQ(second.metric("clqr_store_up"), 0);
  redis.run({"CONFIG", "SET", "maxmemory", "0"});
  EXPECT_THAT(b.update(tank("valve")), Succeeds());
  EXPECT_EQ(second.metric("clqr_store_up"), 1);
}

TEST_F(Replicas, ADeadReplicaHoldsNothing) {
  const Stream stream = a.open("valve", controller("old"));
  first.kill();
  EXPECT_THAT(open_eventually(controller("new")).step(sample({0}, {0})), IsOptimal());
}

TEST_F(Replicas, AFrozenReplicaIsFencedOutWhenItWakes) {
  Stream old = a.open("valve", controller("old"));
  old.step(sample({5}, {0}));
  first.process().signal(SIGSTOP);
  Stream newer = b.open("valve", controller("new", true));
  EXPECT_THAT(newer.step(sample({5})), IsInvalid("previous_input"));
  first.process().signal(SIGCONT);
  EXPECT_THAT(old.end(), Fails(grpc::ABORTED, "taken over"));
  EXPECT_THAT(newer.step(sample({5}, {0})), IsOptimal());
  EXPECT_TRUE(a.list()->sessions(0).controlled());
}

TEST_F(Replicas, FencingAndUpdatesResumeAfterRedisRestarts) {
  Stream old = a.open("valve", controller("old"));
  redis.kill();
  EXPECT_THAT(old.step(sample({0}, {0})), IsOptimal());
  EXPECT_THAT(b.open("valve", controller("new", true)).opened, Fails(grpc::UNAVAILABLE, "try again"));
  redis.start();

  EXPECT_TRUE(eventually([&] { return b.update(tank("valve")).ok(); }));
  EXPECT_TRUE(eventually([&] { return old.step(sample({0}, {0})).revision() == 2; }));
  const Stream newer = open_eventually(controller("new", true));
  EXPECT_THAT(old.end(), Fails(grpc::ABORTED, "taken over"));
}

TEST_F(Replicas, ALoopRunsOnAndReconnectsWhileRedisHangs) {
  Stream stream = a.open("valve", controller("loop"));
  redis.process().signal(SIGSTOP);
  learn_disturbance(stream);
  Stream again = a.open("valve", controller("loop"));
  EXPECT_THAT(again.step(sample({0})), IsOptimal());
  EXPECT_THAT(a.erase("other"), Fails(grpc::UNAVAILABLE, "try again"));
  redis.process().signal(SIGCONT);

  // Redis now runs the claim that had timed out, and the replica must still be able to let go.
  EXPECT_TRUE(eventually([&] { return first.metric("clqr_store_up") == 1; }));
  EXPECT_THAT(again.step(sample({0})), IsOptimal());
  again.close();
  EXPECT_THAT(open_eventually(controller("new")).step(sample({0}, {0})), IsOptimal());
}

// The proxies are set up as docs/operations.md describes.
TEST(RedisBehindStunnel, IsReachedOverTls) {
  const RedisProcess redis;
  const Authority authority;
  const Identity identity = authority.issue("redis");
  const TemporaryFolder folder;
  const std::string encrypted = "127.0.0.1:" + std::to_string(free_port());
  const int local = free_port();
  std::ostringstream settings;
  settings << "foreground = yes\npid =\n"
           << "[beside-redis]\naccept = " << encrypted << "\nconnect = 127.0.0.1:" << redis.port()
           << "\ncert = " << identity.certificate << "\nkey = " << identity.key << '\n'
           << "[beside-clqr]\nclient = yes\naccept = 127.0.0.1:" << local << "\nconnect = " << encrypted
           << "\nCAfile = " << authority.certificate() << "\nverifyChain = yes\ncheckHost = localhost\n";
  write_file(folder / "stunnel.conf", settings.str());
  const Process stunnel({"stunnel", folder / "stunnel.conf"});
  ASSERT_TRUE(eventually([&] { return redis.run({"-p", std::to_string(local), "PING"}) == "PONG\n"; }))
      << stunnel.errors();

  const ServerProcess server({"--store=" + RedisProcess::url_at(local)});
  ASSERT_THAT(Api(server).create(tank()), Succeeds());
  EXPECT_THAT(Api(server).step("tank", sample({1})).value, IsOptimal());
  EXPECT_EQ(redis.run({"ZCARD", "clqr:names"}), "1\n");
}

}  // namespace
}  // namespace clqr::test
