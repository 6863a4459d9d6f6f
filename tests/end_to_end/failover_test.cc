// Closed loops on three replicas behind deploy/haproxy/haproxy.cfg, while the replicas and Redis go and return.
// CLQR_SOAK_LOOPS sets the number of loops.
#include <gtest/gtest.h>

#include <atomic>
#include <cmath>
#include <deque>
#include <mutex>
#include <random>
#include <thread>

#include "tests/client/plants.h"
#include "tests/support/certificates.h"
#include "tests/support/redis_process.h"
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

// An unstable plant, pushed at random, under a loop that runs in a thread of its own.
class Machine {
 public:
  Machine(const client::Client& client, int number, Clock::duration phase)
      : plant_(toy_plant("machine " + std::to_string(number))), random_(number) {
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
    const Clock::time_point now = Clock::now();
    if (replies_ > 0) record_.longest_gap = std::max(record_.longest_gap, now - last_reply_);
    last_reply_ = now;
    ++replies_;
  }

  v1::Plant plant_;
  std::mt19937 random_;
  Numbers state_{0, 0};
  Numbers input_{0};
  std::atomic<int> replies_ = 0;
  Clock::time_point last_reply_;
  std::mutex mutex_;
  Record record_;
  std::jthread thread_;
};

class Failover : public testing::Test {
 protected:
  void SetUp() override {
    const Identity identity = authority_.issue("clqr");
    write_file(folder_ / "ca.crt", read_file(authority_.certificate()));
    write_file(folder_ / "tls.crt", read_file(identity.certificate));
    write_file(folder_ / "tls.key", read_file(identity.key));
    write_file(folder_ / "tokens.yaml", std::string("- {name: engineer, role: admin, token: ") + kToken + "}");
    for (int i = 0; i < 3; ++i) {
      replicas.emplace_back(std::vector{"--store=" + redis.url(), "--tls-cert=" + identity.certificate,
                                        "--tls-key=" + identity.key, "--tokens=" + folder_ / "tokens.yaml"});
    }
    start_proxy();
  }

  void TearDown() override {
    for (Machine& machine : machines_) machine.request_stop();
  }

  client::Client connect() const {
    return client::Client(address_, {.tls = client::Tls{.ca_file = authority_.certificate()}, .token = kToken});
  }

  void start_machines(int count) {
    for (int i = 0; i < count; ++i) machines_.emplace_back(connect(), i, Clock::duration(kPeriod) * i / count);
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
              << total.samples << " samples without a reply\n";
  }

  // Starts the replica again, and waits until HAProxy has seen it go and come back.
  void bring_back(int index) {
    ASSERT_TRUE(eventually([&] { return !proxy_takes_for_up(index); }));
    replicas[index].start();
    ASSERT_TRUE(eventually([&] { return proxy_takes_for_up(index); }));
  }

  RedisProcess redis;
  std::deque<ServerProcess> replicas;

 private:
  // The file's last line finds replicas through DNS. As its comment says, fixed ones can take that line's place.
  void start_proxy() {
    std::string settings = read_file(CLQR_HAPROXY_SETTINGS);
    settings.erase(settings.rfind("server-template"));
    for (std::size_t i = 0; i < replicas.size(); ++i) {
      const std::string& health = replicas[i].metrics_address();
      settings += "server r" + std::to_string(i) + ' ' + replicas[i].address() + " port " +
                  health.substr(health.rfind(':') + 1) + '\n';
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
};

TEST_F(Failover, NoLoopIsEverWithoutASafeInput) {
  const char* asked = std::getenv("CLQR_SOAK_LOOPS");
  const int loops = asked != nullptr ? std::stoi(asked) : 20;
  std::cout << loops << " loops, each with a sample every " << kPeriod / 1ms << " ms\n";
  start_machines(loops);
  recover_from("starting");
  recover_from("no fault");

  const auto streams = [](const ServerProcess& replica) { return replica.metric("clqr_streams").value_or(0); };
  const int busiest = std::ranges::max_element(replicas, {}, streams) - replicas.begin();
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
}

}  // namespace
}  // namespace clqr::test
