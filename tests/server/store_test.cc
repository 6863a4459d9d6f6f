#include <sys/resource.h>

#include <atomic>
#include <csignal>
#include <filesystem>
#include <future>
#include <random>
#include <thread>

#include "tests/server/api.h"
#include "tests/support/redis_process.h"

namespace clqr::test {
namespace {

using testing::AllOf;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::Pair;

std::string sql(const std::string& file, const std::string& statements) {
  const Process sqlite({"sqlite3", "-cmd", ".timeout 60000", file, statements});
  EXPECT_EQ(sqlite.wait(), 0) << sqlite.errors();
  return sqlite.output();
}

auto has_learnt() { return ElementsAre(DoubleNear(kInputAgainstDisturbance, 1e-6)); }

// One suite for both stores.
class Store : public testing::TestWithParam<std::string> {
 protected:
  static bool sqlite() { return GetParam() == "sqlite"; }

  std::string flag() const { return "--store=" + (sqlite() ? file : redis->url()); }

  // How many bytes the store holds of what the valve has learnt.
  int stored_memory() const {
    return std::stoi(sqlite() ? sql(file, "SELECT coalesce(sum(length(memory)), 0) FROM legacies")
                              : redis->run({"HSTRLEN", "clqr:session:valve", "memory"}));
  }

  // The disk is full, or Redis is away.
  void break_store(bool broken) {
    if (!sqlite()) return broken ? redis->kill() : redis->start();
    const rlimit size{broken ? 1 : RLIM_INFINITY, RLIM_INFINITY};
    ASSERT_EQ(prlimit(server.process().pid(), RLIMIT_FSIZE, &size, nullptr), 0);
  }

  TemporaryFolder folder;
  std::string file = folder / "sessions.db";
  std::unique_ptr<RedisProcess> redis = sqlite() ? nullptr : std::make_unique<RedisProcess>();
  ServerProcess server{{flag()}};
};

INSTANTIATE_TEST_SUITE_P(, Store, testing::Values("sqlite", "redis"), [](const auto& info) { return info.param; });

TEST_P(Store, ListsAnyNamesInOrderPageByPage) {
  std::vector<std::string> names{"'; DROP TABLE sessions; --", "(a", "*", "+", "-", "007", "7", "A", "a b", "a:b", "é"};
  for (int i = 0; i < 110; ++i) names.push_back("tank" + std::to_string(i));
  for (const std::string& name : names) ASSERT_THAT(Api(server).create(tank(name)), Succeeds());
  std::ranges::sort(names);
  server.kill();
  server.start();

  const Api api(server);
  for (const int page_size : {0, 1, 11, 121, 5000}) EXPECT_EQ(api.names(page_size), names);
  EXPECT_EQ(api.list()->sessions_size(), 100);
  EXPECT_EQ(api.list(121)->next_page_token(), "");
  for (const std::string& name : names) EXPECT_EQ(api.get(name)->plant().name(), name);
  EXPECT_EQ(server.metric("clqr_sessions"), names.size());
}

// Writes to a few sessions of its own, and knows what each may hold: the last change that was acknowledged, or the one
// that was under way. A description stands for a session's contents, and an empty one for its absence.
class Writer {
 public:
  explicit Writer(int seed) : random_(seed), prefix_("writer" + std::to_string(seed) + '-') {}

  void write_until_refused(const ServerProcess& server, std::atomic<int>& acknowledged) {
    const Api api(server);
    for (;; ++acknowledged) {
      const std::string name = prefix_ + std::to_string(random_() % 4);
      v1::Plant plant = tank(name);
      const bool exists = !known_[name].empty();
      if (!exists || random_() % 3 != 0) plant.set_description("change " + std::to_string(++changes_));
      under_way_ = {name, plant.description()};
      const bool done =
          plant.description().empty() ? api.erase(name).ok() : (exists ? api.update(plant) : api.create(plant)).ok();
      if (!done) return;
      known_[name] = plant.description();
    }
  }

  void check(const Api& api) {
    for (auto& [name, description] : known_) {
      const auto session = api.get(name);
      ASSERT_THAT(session.error_code(), testing::AnyOf(grpc::OK, grpc::NOT_FOUND));
      if (under_way_ == std::pair(name, session->plant().description())) description = under_way_.second;
      EXPECT_EQ(session->plant().description(), description) << name;
    }
  }

 private:
  std::mt19937 random_;
  std::string prefix_;
  int changes_ = 0;
  std::map<std::string, std::string> known_;
  std::pair<std::string, std::string> under_way_;
};

// CLQR_KILL_ROUNDS sets the number of rounds.
TEST_P(Store, LosesNoAcknowledgedChangeToKill9) {
  const char* asked = std::getenv("CLQR_KILL_ROUNDS");
  const int rounds = asked != nullptr ? std::stoi(asked) : 5;
  std::vector<Writer> writers{Writer(1), Writer(2), Writer(3)};
  std::atomic<int> acknowledged = 0;
  for (int round = 0; round < rounds && !HasFailure(); ++round) {
    const int enough = acknowledged + 10;
    std::vector<std::jthread> threads;
    threads.reserve(writers.size());
    for (Writer& writer : writers) threads.emplace_back([&] { writer.write_until_refused(server, acknowledged); });
    EXPECT_TRUE(eventually([&] { return acknowledged >= enough; }));
    if (redis != nullptr && round % 2 == 1) redis->kill();
    server.kill();
    threads.clear();
    if (redis != nullptr && round % 2 == 1) redis->start();
    server.start();
    for (Writer& writer : writers) writer.check(Api(server));
  }
  std::cout << rounds << " rounds, " << acknowledged << " acknowledged changes\n";
}

TEST_P(Store, HandsEverythingOverAtShutdown) {
  Api(server).create(valve());
  Stream stream = Api(server).open("valve", controller("a"));
  learn_disturbance(stream);
  const v1::Reply last = stream.step(numbered(sample({0}), 9));
  for (int restart = 0; restart < 2; ++restart) {
    EXPECT_EQ(server.stop(), 0);
    server.start();
  }

  Stream again = Api(server).open("valve", controller("a"));
  EXPECT_THAT(again.step(numbered(sample({0}), 8)), IsInvalid("sequence"));
  EXPECT_EQ(again.step(numbered(sample({0}), 9)).SerializeAsString(), last.SerializeAsString());
  const v1::Reply next = again.step(numbered(sample({5}), 10));
  EXPECT_THAT(next.target().input(), has_learnt());
  EXPECT_THAT(next.input(), ElementsAre(DoubleNear(last.input(0) - 0.1, 1e-9)));

  // The last input that was handed over is stale now, and a crash must not bring it back.
  server.kill();
  server.start();
  EXPECT_THAT(Api(server).open("valve", controller("a")).step(sample({0})), IsInvalid("previous_input"));
}

TEST_P(Store, RemembersThatAnUnstablePlantKeepsAReserve) {
  v1::Plant plant = tank();
  plant.mutable_model()->mutable_a()->set_values(0, 1.1);  // At rest u = -x / 5, so the reserve ends at 20.
  Api(server).create(plant);
  const auto target_for = [&](double setpoint) {
    v1::Sample sent = sample({0});
    sent.mutable_setpoint()->add_values(setpoint);
    return Api(server).step("tank", sent)->target().output();
  };
  EXPECT_THAT(target_for(23), ElementsAre(DoubleNear(23, 1e-6)));
  EXPECT_THAT(target_for(30), ElementsAre(DoubleNear(20, 1e-6)));
  EXPECT_EQ(server.stop(), 0);
  server.start();
  EXPECT_THAT(target_for(23), ElementsAre(DoubleNear(20, 1e-6)));
}

// A server that does not know with_law compares the stored bytes with those of a sample that lacks it.
TEST_P(Store, HandsASampleOverWithoutItsWishForTheLaw) {
  Api(server).create(tank());
  v1::Sample sent = numbered(sample({1}), 1);
  sent.set_with_law(true);
  const v1::Reply last = Api(server).open("tank", controller("a")).step(sent);
  EXPECT_EQ(server.stop(), 0);
  server.start();
  sent.clear_with_law();
  EXPECT_EQ(Api(server).open("tank", controller("a")).step(sent).SerializeAsString(), last.SerializeAsString());
}

TEST_P(Store, KeepsTheEstimateThroughACrash) {
  Api(server).create(valve());
  Stream stream = Api(server).open("valve");
  stream.step(sample({0}, {0}));
  ASSERT_TRUE(eventually([&] { return stored_memory() > 0; }));
  learn_disturbance(stream);
  // A state far out gives multipliers, by which the store's copy can be seen to be the latest.
  const v1::Reply far = stream.step(numbered(sample({0}), 1));
  stream.step(numbered(sample({40}), 3));
  ASSERT_TRUE(eventually([&] { return stored_memory() > 300; }));
  server.kill();
  server.start();

  Stream again = Api(server).open("valve");
  EXPECT_THAT(again.step(sample({0})), IsInvalid("previous_input"));
  const v1::Reply reply = again.step(sample({40}, {far.input(0)}));
  EXPECT_THAT(reply.target().input(), has_learnt());
  EXPECT_TRUE(reply.warm());
}

TEST_P(Store, ANewSessionInheritsNothingFromAnOldOneOfItsName) {
  const Api api(server);
  api.create(valve());
  Stream stream = api.open("valve");
  learn_disturbance(stream);
  ASSERT_TRUE(eventually([&] { return stored_memory() > 0; }));
  api.erase("valve");
  api.create(valve());
  server.stop();
  server.start();
  EXPECT_THAT(Api(server).step("valve", sample({0}, {0}))->target().input(), ElementsAre(DoubleNear(0, 1e-12)));
}

TEST_P(Store, OneDamagedSessionLeavesTheOthers) {
  for (const char* name : {"a", "b", "c"}) Api(server).create(tank(name));
  server.stop();
  for (const std::string name : {"a", "b"}) {
    if (sqlite()) {
      // 0.9 becomes another number, and the bytes still parse.
      sql(file,
          "UPDATE sessions SET plant = CAST(replace(plant, x'CDCC', x'CDCD') AS BLOB) WHERE name = '" + name + "'");
    } else {
      redis->run({"HSET", "clqr:session:" + name, "plant", "?", "summary", "?"});
    }
  }
  server.start();

  const Api api(server);
  EXPECT_THAT(api.names(), ElementsAre("a", "b", "c"));
  EXPECT_THAT(api.open("a").opened, Fails(grpc::DATA_LOSS, "damaged"));
  EXPECT_THAT(api.step("c", sample({1})).value, IsOptimal());
  EXPECT_THAT(api.update(tank("a")), Succeeds());
  EXPECT_THAT(api.step("a", sample({1})).value, IsOptimal());
  EXPECT_THAT(api.erase("b"), Succeeds());
}

TEST_P(Store, LoopsRunOnWhileItFails) {
  const Api api(server);
  api.create(valve());
  Stream stream = api.open("valve", controller("a"));
  break_store(true);

  EXPECT_THAT(api.create(tank()), Fails(grpc::UNAVAILABLE, "try again"));
  EXPECT_THAT(api.update(tank("valve")), Fails(grpc::UNAVAILABLE, "try again"));
  EXPECT_THAT(api.erase("valve"), Fails(grpc::UNAVAILABLE, "try again"));
  EXPECT_EQ(learn_disturbance(stream).revision(), 1);
  Stream again = api.open("valve", controller("a"));
  EXPECT_THAT(again.step(sample({0})), IsOptimal());
  EXPECT_THAT(api.open(toy()).step(sample(kToyState)), IsOptimal());
  EXPECT_EQ(server.metric("clqr_store_up"), 0);
  EXPECT_GE(server.metric("clqr_store_errors_total"), 3);

  break_store(false);
  EXPECT_TRUE(eventually([&] { return server.metric("clqr_store_up") == 1 && stored_memory() > 0; }));
  EXPECT_THAT(api.create(tank()), Succeeds());
  EXPECT_THAT(again.step(sample({0})), IsOptimal());
}

TEST_P(Store, FromANewerServerIsRefusedAndLeftUntouched) {
  Api(server).create(tank());
  server.stop();
  const auto contents = [&] { return sqlite() ? read_file(file) : redis->run({"HGETALL", "clqr:session:tank"}); };
  sqlite() ? sql(file, "PRAGMA user_version = 2") : redis->run({"SET", "clqr:format", "2"});
  const std::string before = contents();
  EXPECT_THAT(failed_start({flag()}), Pair(1, HasSubstr("from a newer clqr-server")));
  EXPECT_EQ(contents(), before);
}

class SqliteFile : public testing::Test {
 protected:
  void expect_refused_and_untouched(const std::string& words) const {
    const std::string before = read_file(file);
    EXPECT_THAT(failed_start({"--store=" + file}), Pair(1, AllOf(HasSubstr(file), HasSubstr(words))));
    EXPECT_EQ(read_file(file), before);
  }

  TemporaryFolder folder;
  std::string file = folder / "sessions.db";
};

// The fixture was written by the first release, and every later one must read it. It holds the toy, and the valve at
// its second revision after learn_disturbance and one more sample, numbered 9, from the controller "a".
TEST_F(SqliteFile, OfTheFirstFormatIsRead) {
  std::filesystem::copy_file(CLQR_FIXTURES "/format-1.db", file);
  const ServerProcess server({"--store=" + file});
  const Api api(server);
  EXPECT_THAT(api.names(), ElementsAre("toy", "valve"));
  EXPECT_EQ(api.get("toy")->plant().DebugString(), toy().DebugString());
  Stream stream = api.open("valve", controller("a"));
  EXPECT_EQ(stream.opened->revision(), 2);
  EXPECT_THAT(stream.step(numbered(sample({0}), 8)), IsInvalid("sequence"));
  EXPECT_THAT(stream.step(numbered(sample({0}), 10)).input(), has_learnt());
}

TEST_F(SqliteFile, ThatIsDamagedIsRefused) {
  std::string bytes = read_file(CLQR_FIXTURES "/format-1.db");
  write_file(file, bytes.substr(0, bytes.size() / 2));
  expect_refused_and_untouched("damaged");
  write_file(file, bytes.replace(4096, 64, 64, '?'));
  expect_refused_and_untouched("damaged");
  write_file(file, "name: toy\n");
  expect_refused_and_untouched("no store");
}

TEST_F(SqliteFile, HoldsEveryChangeByItselfAfterACrash) {
  ServerProcess server({"--store=" + file});
  for (const char* name : {"a", "b"}) Api(server).create(tank(name));
  sql(file, "VACUUM INTO '" + folder / "backup.db" + "'");
  Api(server).erase("a");
  server.kill();
  std::filesystem::copy_file(file, folder / "copy.db");
  const ServerProcess copy({"--store=" + folder / "copy.db"});
  EXPECT_THAT(Api(copy).names(), ElementsAre("b"));

  write_file(file, read_file(folder / "backup.db"));
  server.start();
  EXPECT_THAT(Api(server).names(), ElementsAre("a", "b"));
}

TEST_F(SqliteFile, ThatIsEmptyBesideItsLogIsRefused) {
  write_file(file, "");
  write_file(file + "-wal", "sessions");
  expect_refused_and_untouched("damaged");
  EXPECT_EQ(read_file(file + "-wal"), "sessions");
}

TEST_F(SqliteFile, OfAnotherProgramIsRefused) {
  sql(file, "CREATE TABLE recipes (name)");
  expect_refused_and_untouched("another program");
}

TEST_F(SqliteFile, ServesOneServerAndCanBeBackedUpMeanwhile) {
  const ServerProcess server({"--store=" + file});
  Api(server).create(tank());
  expect_refused_and_untouched("in use");
  sql(file, "VACUUM INTO '" + folder / "backup.db" + "'");
  const ServerProcess restored({"--store=" + folder / "backup.db"});
  EXPECT_THAT(Api(restored).names(), ElementsAre("tank"));
}

TEST_F(SqliteFile, InAMissingFolderIsRefused) {
  EXPECT_THAT(failed_start({"--store=" + folder / "no/such.db"}), Pair(1, HasSubstr("cannot be opened")));
}

TEST(RedisAddress, NeverPutsThePasswordInTheLog) {
  RedisProcess redis;
  const std::string host = "127.0.0.1:" + std::to_string(redis.port());
  const std::vector<std::pair<std::string, std::string>> faults{{"redis://:sesame@" + host, "password is refused"},
                                                                {"redis://" + host, "NOAUTH"},
                                                                {"redis://:sesame%@" + host, "%25"},
                                                                {"redis://sesame@" + host, "form"},
                                                                {"rediss://:sesame@" + host, "stunnel"},
                                                                {"redis:/:sesame@" + host, "--store"},
                                                                {host, "--store"},
                                                                {"reddis://:sesame@" + host, "--store"}};
  for (const auto& [url, words] : faults) {
    EXPECT_THAT(failed_start({"--store=" + url}), Pair(1, AllOf(HasSubstr(words), Not(HasSubstr("sesame")))));
  }
  ServerProcess server({"--store=" + redis.url()});
  redis.kill();
  Api(server).create(tank());
  server.stop();
  EXPECT_THAT(server.log(), AllOf(HasSubstr(host), HasSubstr("the store failed"), Not(HasSubstr("sesame"))));
}

TEST(RedisAddress, PicksAUserAndADatabase) {
  const RedisProcess redis;
  redis.run({"ACL", "SETUSER", "clqr", "on", ">secret", "~clqr:*", "&clqr:*", "+@all", "-@dangerous"});
  const ServerProcess server({"--store=redis://clqr:secret@127.0.0.1:" + std::to_string(redis.port()) + "/3"});
  ASSERT_THAT(Api(server).create(tank()), Succeeds());
  EXPECT_THAT(Api(server).step("tank", sample({1})).value, IsOptimal());
  EXPECT_EQ(redis.run({"-n", "3", "ZCARD", "clqr:names"}), "1\n");
  EXPECT_EQ(redis.run({"DBSIZE"}), "0\n");
}

}  // namespace
}  // namespace clqr::test
