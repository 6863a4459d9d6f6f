#include <mutex>
#include <thread>

#include "base/clock.h"
#include "base/log.h"
#include "store/redis_presence.h"
#include "store/redis_scripts.h"
#include "store/store.h"

namespace clqr::server {
namespace {

using namespace std::chrono_literals;
using redis::Connection;
using redis::key_of;
using redis::Presence;
using redis::Value;

constexpr auto kRetryPause = 100ms;    // After a failure, calls fail at once for this long.
constexpr auto kHandoverWait = 250ms;  // For another replica to let go of a session.
constexpr auto kHandoverPoll = 1ms;
constexpr auto kTrialTime = 3s;  // In an outage, one caller has this long to try Redis again.

const char* flag(bool value) { return value ? "1" : "0"; }

void warn_unless_durable(Connection& connection) {
  try {
    const std::string info = connection.run({"INFO"}).text;
    if (info.find("aof_enabled:0") != std::string::npos)
      log::warning("Redis runs without appendonly, so it can lose sessions when it restarts");
    // The volatile policies evict only keys that expire, and none of ours does.
    if (info.find("maxmemory_policy:allkeys") != std::string::npos)
      log::warning("Redis's maxmemory-policy lets it evict sessions; set it to noeviction");
  } catch (const redis::CommandError&) {
    log::warning("Redis does not say whether it has appendonly and noeviction; give the account +info");
  }
}

class RedisStore : public Store, public Claims {
 public:
  explicit RedisStore(redis::Address address) : address_(std::move(address)), presence_(address_) {
    Borrowed first{presence_.era(), redis::connect_to_store(address_)};
    warn_unless_durable(first.connection);
    idle_.push_back(std::move(first));
  }

  Insertion insert(const Record& record, std::size_t max_sessions) override {
    const std::string result =
        script(redis_scripts::kInsert, record.name,
               {record.name, std::to_string(record.version.id), std::to_string(record.version.revision), record.summary,
                record.plant, std::to_string(max_sessions), std::to_string(kStoreFormat)})
            .text;
    if (result != "done") return result == "exists" ? Insertion::kExists : Insertion::kFull;
    note_written();
    return Insertion::kDone;
  }

  bool replace(const Record& record) override {
    const bool done = script(redis_scripts::kReplace, record.name,
                             {record.name, std::to_string(record.version.id), std::to_string(record.version.revision),
                              record.summary, record.plant})
                          .number() > 0;
    if (done) note_written();
    return done;
  }

  bool erase(const std::string& name) override {
    const bool done = script(redis_scripts::kErase, name, {name}).number() > 0;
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
    // Only sessions that are deleted between the two commands make for another round.
    for (std::string last = after; listings.size() < count;) {
      const std::string wanted = std::to_string(count - listings.size());
      std::vector<std::string> names;
      for (Value& name : run({"ZRANGEBYLEX", redis::kNamesKey, "(" + last, "+", "LIMIT", "0", wanted}).items)
        names.push_back(std::move(name.text));
      if (names.empty()) break;
      const Value rows = script_on(redis_scripts::kDescribe, names, {names.begin(), names.end()});
      for (std::size_t i = 0; i < names.size(); ++i) {
        const std::vector<Value>& row = rows.items.at(i).items;
        if (!row.empty()) listings.push_back({names[i], row[0].text, row.at(1).number() > 0});
      }
      last = names.back();
    }
    return listings;
  }

  std::size_t count() override { return run({"ZCARD", redis::kNamesKey}).number(); }

  void save(std::span<const Checkpoint> checkpoints) override {
    std::vector<std::string> names;
    std::vector<std::string> words{std::to_string(kStoreFormat), flag(draining_)};
    for (const auto& [name, id, saved_state, ownership, last] : checkpoints) {
      names.push_back(name);
      words.insert(words.end(),
                   {name, std::to_string(id), saved_state.memory, saved_state.handover, std::to_string(ownership.epoch),
                    ownership.controller, flag(ownership.exclusive), flag(last)});
    }
    script_on(redis_scripts::kSave, names, {words.begin(), words.end()});
    note_written();
  }

  SavedState inherit(const std::string& /*name*/) override { return {}; }

  Claims* claims() override { return this; }

  Outcome claim(const std::string& name, const Version& version, const Ownership& ownership, bool take_over) override {
    const std::vector<Value> result =
        script(redis_scripts::kClaim, name,
               {name, std::to_string(version.id), std::to_string(version.revision), ownership.controller,
                flag(ownership.exclusive), flag(take_over), std::to_string(kMostOusted)})
            .items;
    const std::string& verdict = result.at(0).text;
    if (verdict == "stale") return {Verdict::kStale};
    if (verdict == "ousted") return {Verdict::kOusted};
    if (verdict == "held") return {.verdict = Verdict::kHeld, .patience = kHandoverWait};
    if (verdict == "doubtful") return {.verdict = Verdict::kHeld, .patience = kHandoverWait + Presence::kDoubt};
    if (verdict == "wait") return collect(name, result.at(1).number(), result.at(2).number());
    return {Verdict::kGranted, result.at(1).number(), result.at(2).number(), {result.at(3).text, result.at(4).text}};
  }

  std::optional<Head> head(const std::string& name) override {
    const auto fields = run({"HMGET", key_of(name), "id", "revision", "epoch", "controller", "replica"}).items;
    if (fields.at(0).text.empty()) return std::nullopt;
    return Head{{fields[0].number(), fields.at(1).number()},
                {fields.at(2).number(), fields.at(3).text},
                fields.at(4).text == presence_.name()};
  }

  void announce(const std::string& name) override { run({"PUBLISH", presence_.announcements(), name}); }
  void drain() override { draining_ = true; }
  void listen(Listener listener) override { presence_.listen(std::move(listener)); }
  void stop_listening() override { presence_.stop_listening(); }

 private:
  struct Borrowed {
    std::uint64_t era;
    Connection connection;
  };

  Outcome collect(const std::string& name, std::uint64_t epoch, std::uint64_t previous_epoch) {
    const Clock::time_point deadline = Clock::now() + kHandoverWait;
    for (auto pause = kHandoverPoll;; pause = std::min(2 * pause, 16 * kHandoverPoll)) {
      const std::vector<Value> result =
          script(redis_scripts::kCollect, name, {std::to_string(epoch), flag(Clock::now() >= deadline)}).items;
      if (result.at(0).text == "stale") return {Verdict::kStale};
      if (result[0].text == "granted") {
        return {Verdict::kGranted, epoch, previous_epoch, {result.at(1).text, result.at(2).text}};
      }
      std::this_thread::sleep_for(pause);
    }
  }

  Value script(const char* body, const std::string& session, const redis::Command& arguments) {
    return script_on(body, std::span(&session, 1), arguments);
  }

  Value script_on(const char* body, std::span<const std::string> sessions, const redis::Command& arguments) {
    const auto attempt = [&] {
      const std::vector<std::string> words = presence_.script(body, sessions, arguments);
      return run_once({words.begin(), words.end()});
    };
    return guarded([&] {
      try {
        return attempt();
      } catch (const redis::CommandError& error) {
        // The primary has stepped down, and nothing was written. The address may lead to the new one by now.
        if (std::string_view(error.what()).find("READONLY") == std::string_view::npos) throw;
        presence_.begin_era();
        return attempt();
      }
    });
  }

  Value run(const redis::Command& command) {
    return guarded([&] { return run_once(command); });
  }

  // Each thread borrows a connection, so that Redis can sync several writes at once.
  Value run_once(const redis::Command& command) {
    Borrowed borrowed = borrow();
    Value value = borrowed.connection.run(command);
    const std::lock_guard lock(mutex_);
    idle_.push_back(std::move(borrowed));
    return value;
  }

  Value guarded(const std::function<Value()>& work) {
    try {
      return work();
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
  Borrowed borrow() {
    std::unique_lock lock(mutex_);
    if (!outage_.empty()) {
      if (Clock::now() < retry_at_) fail(outage_);
      retry_at_ = Clock::now() + kTrialTime;
    }
    while (outage_.empty() && !idle_.empty()) {
      Borrowed borrowed = std::move(idle_.back());
      idle_.pop_back();
      if (borrowed.era == presence_.era() && !borrowed.connection.closed()) return borrowed;
    }
    lock.unlock();
    try {
      Borrowed borrowed{presence_.era(), redis::connect_to_store(address_)};
      lock.lock();
      outage_.clear();
      return borrowed;
    } catch (const redis::CommandError& error) {
      throw redis::Error(error.what());
    }
  }

  const redis::Address address_;
  Presence presence_;
  std::atomic<bool> draining_ = false;

  std::mutex mutex_;
  std::vector<Borrowed> idle_;
  std::string outage_;  // Why Redis cannot be reached. Empty if it can.
  Clock::time_point retry_at_;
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
