// Closed loops on three replicas behind deploy/haproxy/haproxy.cfg, while the replicas and Redis go and return,
// and rivals keep asking for the loops' sessions.
// CLQR_SOAK_LOOPS sets the number of loops, and adds the peers that vanish.
#include <gtest/gtest.h>

#include <atomic>
#include <cmath>
#include <csignal>
#include <deque>
#include <map>
#include <mutex>
#include <random>
#include <thread>

#include "tests/client/plants.h"
#include "tests/support/certificates.h"
#include "tests/support/redis_process.h"
#include "tests/support/relay.h"
#include "tests/support/server_process.h"

namespace clqr::test {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr auto kPeriod = 100ms;
constexpr auto kDeadline = 80ms;
constexpr const char* kToken = "admin-0123456789abcdef";

// What the loops met during one event.
struct Record {
  Clock::duration longest_gap{};  // Between two fresh replies of one loop.
  int samples = 0;
  int misses = 0;
};

// Whose samples each session has accepted. A controller is noted once for each run of replies.
class History {
 public:
  void note_reply(const std::string& session, const std::string& controller) {
    const std::scoped_lock lock(mutex_);
    std::vector<std::string>& turns = turns_[session];
    if (turns.empty() || turns.back() != controller) turns.push_back(controller);
  }

  std::map<std::string, std::vector<std::string>> turns() const {
    const std::scoped_lock lock(mutex_);
    return turns_;
  }

 private:
  mutable std::mutex mutex_;
  std::map<std::string, std::vector<std::string>> turns_;
};

// Whether a new controller gets the session, and a reply.
bool intrudes(const client::Client& client, const std::string& session, History& history) {
  try {
    if (!client::Loop(client, session, {.deadline = 1s}).step(sample_of({0, 0}, {0})).reply) return false;
  } catch (const client::Error&) {
    return false;
  }
  history.note_reply(session, "rival");
  return true;
}

// An unstable plant, pushed at random, under a loop that runs in a thread of its own.
class Machine {
 public:
  Machine(const client::Client& client, int number, Clock::duration phase, History& history)
      : plant_(toy_plant("machine " + std::to_string(number))), random_(number), history_(history) {
    set_bounds(*plant_.mutable_limits()->mutable_input_rate(), {-0.5}, {0.5});
    client.create_session(plant_);
    client::Loop loop(client, plant_.name(), {.deadline = kDeadline});
    thread_ = std::jthread([this, phase, loop = std::move(loop)](const std::stop_token& stop) mutable {
      for (auto due = Clock::time_point(phase); !stop.stop_requested();) {
        due += kPeriod * ((Clock::now() - due) / kPeriod + 1);
        std::this_thread::sleep_until(due);
        step(loop);
      }
    });
  }

  int replies() const { return replies_; }

  // Adds all since the last call.
  void report(Record& total) {
    const std::scoped_lock lock(mutex_);
    total.longest_gap = std::max(total.longest_gap, record_.longest_gap);
    total.samples += record_.samples;
    total.misses += record_.misses;
    record_ = {};
  }

  void request_stop() { thread_.request_stop(); }

 private:
  void step(client::Loop& loop) {
    const client::Decision decision = loop.step(sample_of(state_, input_));
    EXPECT_TRUE(is_safe(plant_, decision.input, input_));
    input_ = decision.input;
    state_ = next_state(plant_, state_, {input_[0] + std::uniform_real_distribution(-0.1, 0.1)(random_)});
    EXPECT_LT(std::hypot(state_[0], state_[1]), 10);

    const std::scoped_lock lock(mutex_);
    ++record_.samples;
    if (!decision.reply) {
      ++record_.misses;
      return;
    }
    history_.note_reply(plant_.name(), "loop");
    const Clock::time_point now = Clock::now();
    if (replies_ > 0) record_.longest_gap = std::max(record_.longest_gap, now - last_reply_);
    last_reply_ = now;
    ++replies_;
  }

  v1::Plant plant_;
  std::mt19937 random_;
  History& history_;
  Numbers state_{0, 0};
  Numbers input_{0};
  std::atomic<int> replies_ = 0;
  Clock::time_point last_reply_;
  std::mutex mutex_;
  Record record_;
  std::jthread thread_;
};

int port_of(const std::string& address) { return std::stoi(address.substr(address.rfind(':') + 1)); }

class Failover : public testing::Test {
 protected:
  void SetUp() override {
    const Identity identity = authority_.issue("clqr");
    write_file(folder_ / "ca.crt", read_file(authority_.certificate()));
    write_file(folder_ / "tls.crt", read_file(identity.certificate));
    write_file(folder_ / "tls.key", read_file(identity.key));
    write_file(folder_ / "tokens.yaml", std::string("- {name: engineer, role: admin, token: ") + kToken + "}");
    copy.follow(redis);
    for (int i = 0; i < 3; ++i) {
      const Relay& to_redis = lines_to_redis.emplace_back(redis.port());
      replicas.emplace_back(std::vector{"--store=" + RedisProcess::url_at(to_redis.port()),
                                        "--tls-cert=" + identity.certificate, "--tls-key=" + identity.key,
                                        "--tokens=" + folder_ / "tokens.yaml"});
    }
    start_proxy();
  }

  void TearDown() override {
    for (Machine& machine : machines_) machine.request_stop();
  }

  client::Client connect() const { return connect(address_); }
  client::Client connect(const std::string& address) const {
    return client::Client(address, {.tls = client::Tls{.ca_file = authority_.certificate()}, .token = kToken});
  }

  void start_machines(int count) {
    for (int i = 0; i < count; ++i) machines_.emplace_back(connect(), i, Clock::duration(kPeriod) * i / count, history);
  }

  // One for each replica, which it reaches without the proxy. Each asks for one loop's session after another.
  void start_rivals() {
    for (const ServerProcess& replica : replicas) {
      rivals_.emplace_back([this, address = replica.address()](const std::stop_token& stop) {
        for (std::size_t i = 0; !stop.stop_requested(); ++i) {
          intrudes(connect(address), "machine " + std::to_string(i % machines_.size()), history);
          std::this_thread::sleep_for(kPeriod);
        }
      });
    }
  }

  int busiest_replica() const {
    const auto streams = [](const ServerProcess& replica) { return replica.metric("clqr_streams").value_or(0); };
    return std::ranges::max_element(replicas, {}, streams) - replicas.begin();
  }

  void switch_over(const RedisProcess& from, const RedisProcess& to) {
    from.fail_over_to(to);
    for (Relay& line : lines_to_redis) line.lead_to(to.port());
  }

  // A controller takes a new session, through the proxy or on one replica, and vanishes. A rival then asks at
  // the second address.
  void expect_freed_after(const std::string& event, const std::string& address, const std::string& rivals,
                          const std::function<void()>& also) {
    Relay line(port_of(address));
    connect().create_session(toy_plant(event));
    client::Loop loop(connect("127.0.0.1:" + std::to_string(line.port())), event, {.deadline = 10s});
    ASSERT_TRUE(loop.step(sample_of({0, 0}, {0})).reply);
    history.note_reply(event, "loop");
    line.vanish();
    also();
    const Clock::time_point start = Clock::now();
    EXPECT_TRUE(eventually([&] { return intrudes(connect(rivals), event, history); }, 60s)) << event;
    std::cout << event << ": its session is free after " << (Clock::now() - start) / 1s << " s\n";
  }

  // Waits until every loop has had a second's worth of fresh replies, and prints what they met since the last call.
  void recover_from(const std::string& event) {
    std::vector<int> wanted;
    wanted.reserve(machines_.size());
    for (const Machine& machine : machines_) wanted.push_back(machine.replies() + static_cast<int>(1s / kPeriod));
    for (std::size_t i = 0; i < machines_.size(); ++i) {
      ASSERT_TRUE(eventually([&] { return machines_[i].replies() >= wanted[i]; })) << "loop " << i << ", " << event;
    }
    Record total;
    for (Machine& machine : machines_) machine.report(total);
    std::cout << event << ": longest gap " << total.longest_gap / 1ms << " ms, " << total.misses << " of "
              << total.samples << " samples without a reply\n"
              << std::flush;
  }

  // Starts the replica again, and waits until HAProxy has seen it go and come back.
  void bring_back(int index) {
    ASSERT_TRUE(eventually([&] { return !proxy_takes_for_up(index); }));
    replicas[index].start();
    ASSERT_TRUE(eventually([&] { return proxy_takes_for_up(index); }));
  }

  const std::string& proxy_address() const { return address_; }

  RedisProcess redis, copy;
  std::deque<Relay> lines_to_redis;
  std::deque<ServerProcess> replicas;
  History history;

 private:
  // The file's last line finds replicas through DNS. As its comment says, fixed ones can take that line's place.
  void start_proxy() {
    std::string settings = read_file(CLQR_HAPROXY_SETTINGS);
    settings.erase(settings.rfind("server-template"));
    for (std::size_t i = 0; i < replicas.size(); ++i) {
      settings += "server r" + std::to_string(i) + ' ' + replicas[i].address() + " port " +
                  std::to_string(port_of(replicas[i].metrics_address())) + '\n';
    }
    write_file(folder_ / "haproxy.cfg", settings);
    proxy_.emplace(std::vector<std::string>{"/usr/sbin/haproxy", "-db", "-f", folder_ / "haproxy.cfg"},
                   std::vector<std::string>{"PROXY_LISTEN=" + address_, "PROXY_TLS_FOLDER=" + folder_ / ".",
                                            "REPLICAS_TLS_NAME=localhost"});
    const auto answers = [&] { return error_of([&] { connect().list_sessions(); }).code() == grpc::OK; };
    ASSERT_TRUE(eventually(answers)) << proxy_->output() << proxy_->errors();
  }

  bool proxy_takes_for_up(int index) const {
    const std::string log = proxy_->output();
    const std::string prefix = "replicas/r" + std::to_string(index) + " is ";
    const std::size_t last = log.rfind(prefix);
    return last == std::string::npos || log.substr(last + prefix.size()).starts_with("UP");
  }

  Authority authority_;
  TemporaryFolder folder_;
  std::string address_ = "127.0.0.1:" + std::to_string(free_port());
  std::optional<Process> proxy_;
  std::deque<Machine> machines_;
  std::vector<std::jthread> rivals_;
};

TEST_F(Failover, NoLoopIsEverWithoutASafeInput) {
  const char* asked = std::getenv("CLQR_SOAK_LOOPS");
  const int loops = asked != nullptr ? std::stoi(asked) : 20;
  std::cout << loops << " loops, each with a sample every " << kPeriod / 1ms << " ms\n";
  start_machines(loops);
  recover_from("starting");
  start_rivals();
  recover_from("no fault");

  const int busiest = busiest_replica();
  replicas[busiest].kill();
  bring_back(busiest);
  recover_from("a replica is killed");

  for (int i = 0; i < 3; ++i) {
    const std::string replica = "replica " + std::to_string(i + 1);
    EXPECT_EQ(replicas[i].stop(), 0);
    recover_from(replica + " drains");
    bring_back(i);
    recover_from(replica + " starts again");
  }

  redis.kill();
  recover_from("Redis is killed");
  redis.start();
  for (const ServerProcess& replica : replicas) {
    EXPECT_TRUE(eventually([&] { return replica.metric("clqr_store_up") == 1; }));
  }
  recover_from("Redis is back");
  EXPECT_EQ(std::ssize(connect().list_sessions()), loops);

  copy.follow(redis);
  switch_over(redis, copy);
  recover_from("Redis switches over");
  switch_over(copy, redis);
  recover_from("Redis switches back");
  if (asked != nullptr) {
    expect_freed_after("a controller vanishes", proxy_address(), proxy_address(), [] {});
    recover_from("a controller has vanished");
    const int lost = busiest_replica();
    expect_freed_after("a replica vanishes", replicas[lost].address(), replicas[(lost + 1) % 3].address(), [&] {
      lines_to_redis[lost].vanish();
      replicas[lost].process().signal(SIGSTOP);
    });
    recover_from("a replica has vanished");
    lines_to_redis[lost].reappear();
    replicas[lost].process().signal(SIGCONT);
    recover_from("it comes back");
  }

  using Turns = std::vector<std::string>;
  for (const auto& [session, turns] : history.turns())
    EXPECT_EQ(turns, session.starts_with("machine") ? Turns{"loop"} : (Turns{"loop", "rival"})) << session;
}

}  // namespace
}  // namespace clqr::test
