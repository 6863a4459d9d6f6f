#include "tests/support/redis_process.h"

#include <stdexcept>

namespace clqr::test {
namespace {

void await_replication(const RedisProcess& redis, const std::string& words) {
  if (!eventually([&] { return redis.run({"INFO", "replication"}).find(words) != std::string::npos; }))
    throw std::runtime_error("Redis's replication never showed " + words);
}

}  // namespace

RedisProcess::RedisProcess() { start(); }

std::string RedisProcess::url_at(int port) { return "redis://:open%3Asesame%409@127.0.0.1:" + std::to_string(port); }

void RedisProcess::follow(const RedisProcess& primary) const {
  run({"REPLICAOF", "127.0.0.1", std::to_string(primary.port_)});
  await_replication(primary, "state=online");
  await_replication(*this, "master_link_status:up");
}

void RedisProcess::fail_over_to(const RedisProcess& copy) const {
  run({"FAILOVER", "TO", "127.0.0.1", std::to_string(copy.port_)});
  await_replication(copy, "state=online");
  await_replication(*this, "master_link_status:up");
}

std::string RedisProcess::run(const std::vector<std::string>& command) const {
  std::vector<std::string> words{"redis-cli", "-h", "127.0.0.1", "-p", std::to_string(port_)};
  words.insert(words.end(), command.begin(), command.end());
  const Process client(words, {std::string("REDISCLI_AUTH=") + kPassword});
  client.wait();
  return client.output();
}

void RedisProcess::start() {
  process_ = std::make_unique<Process>(std::vector<std::string>{
      "redis-server", "--bind", "127.0.0.1", "--port", std::to_string(port_), "--dir", folder_ / "", "--requirepass",
      kPassword, "--masterauth", kPassword, "--repl-diskless-sync-delay", "0", "--appendonly", "yes", "--appendfsync",
      "always", "--save", ""});
  const auto ready = [&] { return process_->output().find("Ready to accept connections") != std::string::npos; };
  if (!eventually([&] { return ready() || !process_->running(); }) || !ready()) {
    throw std::runtime_error("redis-server did not start: " + process_->output() + process_->errors());
  }
}

}  // namespace clqr::test
