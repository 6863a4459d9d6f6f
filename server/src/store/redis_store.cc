#include <mutex>
#include <random>
#include <thread>

#include "base/clock.h"
#include "base/log.h"
#include "store/redis.h"
#include "store/redis_scripts.h"
#include "store/store.h"

namespace clqr::server {
namespace {

using namespace std::chrono_literals;
using redis::Connection;
using redis::Value;

constexpr auto kRetryPause = 100ms;    // After a failure, calls fail at once for this long.
constexpr auto kHandoverWait = 250ms;  // For another replica to let go of a session.
constexpr auto kHandoverPoll = 1ms;
constexpr auto kPingInterval = 1s;
constexpr auto kSilenceLimit = 3s;      // A subscription that answers no ping for this long is made anew.
constexpr auto kResubscribeGrace = 3s;  // After an outage, other replicas count as alive for this long.

const char* flag(bool value) { return value ? "1" : "0"; }

std::string key_of(const std::string& name) { return "clqr:session:" + name; }

class RedisStore : public Store, public Claims {
 public:
  // Channels are shared by all of Redis's databases, unlike keys.
  explicit RedisStore(redis::Address address)
      : address_(std::move(address)),
        notices_("clqr:notices:" + address_.database),
        announcements_("clqr:announcements:" + address_.database) {
    std::random_device random;
    replica_ = "clqr:replica:" + std::to_string(random()) + '-' + std::to_string(random());
    Connection connection = connect();
    warn_unless_durable(connection);
    subscription_ = subscribe();
    idle_.push_back(std::move(connection));
  }

  Insertion insert(const Record& record, std::size_t max_sessions) override {
    const std::string result =
        script(redis_scripts::kInsert,
               {record.name, std::to_string(record.version.id), std::to_string(record.version.revision), record.summary,
                record.plant, std::to_string(max_sessions), std::to_string(kStoreFormat)})
            .text;
    if (result != "done") return result == "exists" ? Insertion::kExists : Insertion::kFull;
    note_written();
    return Insertion::kDone;
  }

  bool replace(const Record& record) override {
    const bool done =
        script(redis_scripts::kReplace, {record.name, std::to_string(record.version.id),
                                         std::to_string(record.version.revision), record.summary, record.plant})
            .number() > 0;
    if (done) note_written();
    return done;
  }

  bool erase(const std::string& name) override {
    const bool done = script(redis_scripts::kErase, {name}).number() > 0;
    if (done) note_written();
    return done;
  }

  std::optional<Record> read(const std::string& name) override {
    auto fields = run({"HMGET", key_of(name), "id", "revision", "summary", "plant"}).items;
    if (fields.at(0).text.empty()) return std::nullopt;
    return Record{
        name, {fields[0].number(), fields.at(1).number()}, std::move(fields.at(2).text), std::move(fields.at(3).text)};
  }

  std::vector<Listing> list(const std::string& after, std::size_t count) override {
    std::vector<Listing> listings;
    const Value rows = script(redis_scripts::kList, {after, std::to_string(count)});
    listings.reserve(rows.items.size());
    for (const Value& row : rows.items) {
      listings.push_back({row.items.at(0).text, row.items.at(1).text, row.items.at(2).number() > 0});
    }
    return listings;
  }

  std::size_t count() override { return run({"ZCARD", "clqr:names"}).number(); }

  void save(std::span<const Checkpoint> checkpoints) override {
    std::vector<std::string> words{std::to_string(kStoreFormat)};
    for (const auto& [name, id, saved_state, ownership, last] : checkpoints) {
      words.insert(words.end(),
                   {name, std::to_string(id), saved_state.memory, saved_state.handover, std::to_string(ownership.epoch),
                    ownership.controller, flag(ownership.exclusive), flag(last)});
    }
    script(redis_scripts::kSave, {words.begin(), words.end()});
    note_written();
  }

  SavedState inherit(const std::string& /*name*/) override { return {}; }

  Claims* claims() override { return this; }

  Outcome claim(const std::string& name, const Version& version, const Ownership& ownership, bool take_over) override {
    // A controller that has just closed its stream may not be on record as gone, so a refusal is not final at once.
    const Clock::time_point deadline = Clock::now() + kHandoverWait;
    while (true) {
      const std::vector<Value> result =
          script(redis_scripts::kClaim,
                 {name, std::to_string(version.id), std::to_string(version.revision), ownership.controller,
                  flag(ownership.exclusive), flag(take_over), flag(trust_all())})
              .items;
      const std::string& verdict = result.at(0).text;
      if (verdict == "stale") return {Verdict::kStale};
      if (verdict == "wait") return collect(name, result.at(1).number(), result.at(2).number());
      if (verdict == "granted") {
        return {
            Verdict::kGranted, result.at(1).number(), result.at(2).number(), {result.at(3).text, result.at(4).text}};
      }
      if (Clock::now() >= deadline) return {Verdict::kHeld};
      std::this_thread::sleep_for(kHandoverWait / 10);
    }
  }

  std::optional<Head> head(const std::string& name) override {
    const auto fields = run({"HMGET", key_of(name), "id", "revision", "epoch", "controller", "replica"}).items;
    if (fields.at(0).text.empty()) return std::nullopt;
    return Head{{fields[0].number(), fields.at(1).number()},
                {fields.at(2).number(), fields.at(3).text},
                fields.at(4).text == replica_};
  }

  void announce(const std::string& name) override { run({"PUBLISH", announcements_, name}); }

  void listen(Listener listener) override {
    listener_ = std::jthread([this, listener = std::move(listener)](const std::stop_token& stop) {
      while (!stop.stop_requested()) follow(listener, stop);
    });
  }

  void stop_listening() override { listener_ = {}; }

 private:
  Connection connect() const {
    Connection connection(address_);
    const Value format = connection.run({"GET", "clqr:format"});
    if (format.number() > kStoreFormat) {
      throw redis::Error("it has format " + format.text + ", from a newer clqr-server; this one reads " +
                         std::to_string(kStoreFormat));
    }
    if (format.number() == 0 && !format.text.empty()) throw redis::Error("its key clqr:format is damaged");
    return connection;
  }

  Connection subscribe() const {
    Connection connection = connect();
    for (const std::string* channel : {&notices_, &announcements_, &replica_}) connection.run({"SUBSCRIBE", *channel});
    return connection;
  }

  static void warn_unless_durable(Connection& connection) {
    try {
      if (connection.run({"INFO", "persistence"}).text.find("aof_enabled:0") == std::string::npos) return;
      log::warning("Redis runs without appendonly, so it can lose sessions when it restarts");
    } catch (const redis::CommandError&) {
      log::info("Redis does not say whether it is durable");
    }
  }

  // Passes notices on until the subscription fails. Whatever happened while there was none counts as missed.
  void follow(const Listener& listener, const std::stop_token& stop) {
    try {
      if (!subscription_) {
        subscription_ = subscribe();
        trust_all_until_ = Clock::now() + kResubscribeGrace;
      }
      listener.missed();
      Clock::time_point heard = Clock::now();
      Clock::time_point pinged = heard;
      while (!stop.stop_requested()) {
        if (const std::optional<Value> notice = subscription_->receive(100ms)) {
          const std::vector<Value>& items = notice->items;
          if (items.size() == 3)
            (items[1].text == announcements_ ? listener.announced : listener.changed)(items[2].text);
          heard = Clock::now();
        } else if (Clock::now() - std::max(heard, pinged) > kPingInterval) {
          if (pinged - heard > kSilenceLimit - kPingInterval) throw redis::Error("no answer to a ping");
          subscription_->send({"PING"});
          pinged = Clock::now();
        }
      }
    } catch (const redis::Error&) {
      subscription_.reset();
      trust_all_until_ = Clock::time_point::max();
      std::this_thread::sleep_for(kRetryPause);
    } catch (const Refusal&) {
      std::this_thread::sleep_for(kRetryPause);
    }
  }

  // Replicas that lost their subscriptions in the same outage look dead until they have subscribed again.
  bool trust_all() const { return Clock::now() < trust_all_until_.load(); }

  Outcome collect(const std::string& name, std::uint64_t epoch, std::uint64_t previous_epoch) {
    const Clock::time_point deadline = Clock::now() + kHandoverWait;
    for (auto pause = kHandoverPoll;; pause = std::min(2 * pause, 16 * kHandoverPoll)) {
      const std::vector<Value> result =
          script(redis_scripts::kCollect, {name, std::to_string(epoch), flag(Clock::now() >= deadline)}).items;
      if (result.at(0).text == "stale") return {Verdict::kStale};
      if (result[0].text == "granted") {
        return {Verdict::kGranted, epoch, previous_epoch, {result.at(1).text, result.at(2).text}};
      }
      std::this_thread::sleep_for(pause);
    }
  }

  Value script(const char* body, const redis::Command& arguments) {
    const std::string source = std::string(redis_scripts::kPreamble) + body;
    redis::Command command{"EVAL", source, "0", notices_, replica_};
    command.insert(command.end(), arguments.begin(), arguments.end());
    return run(command);
  }

  // Each thread borrows a connection, so that Redis can sync several writes at once.
  Value run(const redis::Command& command) {
    try {
      Connection connection = borrow();
      Value value = connection.run(command);
      const std::lock_guard lock(mutex_);
      idle_.push_back(std::move(connection));
      return value;
    } catch (const redis::CommandError& error) {
      fail(std::string("Redis: ") + error.what());
    } catch (const redis::Error& error) {
      const std::string reason = std::string("Redis: ") + error.what();
      {
        const std::lock_guard lock(mutex_);
        idle_.clear();
        outage_ = reason;
        retry_at_ = Clock::now() + kRetryPause;
      }
      fail(reason);
    }
  }

  // In an outage one caller at a time tries Redis again, and the others do not wait for its timeout.
  Connection borrow() {
    std::unique_lock lock(mutex_);
    if (!outage_.empty()) {
      if (Clock::now() < retry_at_) fail(outage_);
      retry_at_ = Clock::now() + kSilenceLimit;
    }
    while (outage_.empty() && !idle_.empty()) {
      Connection connection = std::move(idle_.back());
      idle_.pop_back();
      if (!connection.closed()) return connection;
    }
    lock.unlock();
    try {
      Connection connection = connect();
      lock.lock();
      outage_.clear();
      return connection;
    } catch (const redis::CommandError& error) {
      throw redis::Error(error.what());
    }
  }

  const redis::Address address_;
  const std::string notices_;
  const std::string announcements_;
  std::string replica_;

  std::mutex mutex_;
  std::vector<Connection> idle_;
  std::string outage_;  // Why Redis cannot be reached. Empty if it can.
  Clock::time_point retry_at_;

  std::atomic<Clock::time_point> trust_all_until_{};
  std::optional<Connection> subscription_;  // The listener's, once that runs.
  std::jthread listener_;
};

}  // namespace

std::unique_ptr<Store> open_redis_store(const std::string& url) {
  std::string subject = "the Redis store";
  try {
    const redis::Address address = redis::Address::parse(url);
    subject += " at " + address.host + ':' + std::to_string(address.port);
    return std::make_unique<RedisStore>(address);
  } catch (const redis::Error& error) {
    throw std::runtime_error(subject + " cannot be used: " + error.what());
  }
}

}  // namespace clqr::server
