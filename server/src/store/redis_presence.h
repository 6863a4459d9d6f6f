#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <span>
#include <thread>

#include "base/clock.h"
#include "store/redis.h"
#include "store/store.h"

namespace clqr::server::redis {

inline constexpr const char* kNamesKey = "clqr:names";
inline std::string key_of(const std::string& session) { return "clqr:session:" + session; }

// A connection to a Redis whose format this server reads.
Connection connect_to_store(const Address& address);

// This replica as the others see it, and its line for their notices.
//
// A replica is alive while it renews its lease and subscribes to the channel of its name. The lease tells of a machine
// that has vanished, whose connections Redis may keep for a quarter of an hour. The subscription tells sooner of a
// process that has died. Neither says anything just after Redis has been away or has switched primaries, so a replica
// that has been out of touch gives all the others a whole lease to come back.
class Presence {
 public:
  static constexpr std::chrono::milliseconds kLease{15'000};

  // How long a replica may be without its subscription, and a controller may take to move to another replica.
  static constexpr std::chrono::milliseconds kDoubt{1'500};

  explicit Presence(Address address);

  const std::string& name() const { return name_; }
  const std::string& announcements() const { return announcements_; }

  // The command that runs one of redis_scripts on some sessions.
  std::vector<std::string> script(const char* body, std::span<const std::string> sessions,
                                  const Command& arguments) const;

  // The connections of an earlier era may lead to a Redis that is no longer the primary.
  std::uint64_t era() const { return era_; }
  void begin_era();

  void listen(Claims::Listener listener);
  void stop_listening() { listener_ = {}; }

 private:
  void subscribe();
  void follow(const Claims::Listener& listener, const std::stop_token& stop);
  bool renew();
  const char* trust() const;

  const Address address_;
  const std::string name_;
  const std::string notices_;
  const std::string announcements_;
  const Clock::time_point started_ = Clock::now();

  std::atomic<std::uint64_t> era_ = 0;
  std::atomic<Clock::time_point> out_of_touch_at_{Clock::time_point::min()};
  std::atomic<bool> subscribed_elsewhere_ = false;

  std::optional<Connection> subscription_;  // The listener's, once that runs.
  std::optional<Connection> renewals_;      // The renewer's, likewise.
  std::jthread listener_;
  std::jthread renewer_;
};

}  // namespace clqr::server::redis
