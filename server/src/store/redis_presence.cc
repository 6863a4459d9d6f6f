#include "store/redis_presence.h"

#include <condition_variable>
#include <random>

#include "store/redis_scripts.h"

namespace clqr::server::redis {
namespace {

using namespace std::chrono_literals;

constexpr auto kRenewalInterval = Presence::kDoubt / 3;
constexpr auto kRetryPause = 100ms;
constexpr auto kPingInterval = 1s;
constexpr auto kSilenceLimit = 3s;  // A subscription that answers no ping for this long is made anew.

constexpr const char* kFormatKey = "clqr:format";

std::string random_name() {
  std::random_device random;
  return "clqr:replica:leased:" + std::to_string(random()) + '-' + std::to_string(random());
}

}  // namespace

Connection connect_to_store(const Address& address) {
  Connection connection(address);
  const Value format = connection.run({"GET", kFormatKey});
  if (format.number() > kStoreFormat) {
    throw Error("it has format " + format.text + ", from a newer clqr-server; this one reads " +
                std::to_string(kStoreFormat));
  }
  if (format.number() == 0 && !format.text.empty()) throw Error("its key clqr:format is damaged");
  return connection;
}

// Channels are shared by all of Redis's databases, unlike keys.
Presence::Presence(Address address)
    : address_(std::move(address)),
      name_(random_name()),
      notices_("clqr:notices:" + address_.database),
      announcements_("clqr:announcements:" + address_.database) {
  subscribe();
  renewer_ = std::jthread([this](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any never;
    while (!stop.stop_requested())
      never.wait_for(lock, stop, renew() ? kRenewalInterval : kRetryPause, [] { return false; });
  });
}

std::vector<std::string> Presence::script(const char* body, std::span<const std::string> sessions,
                                          const Command& arguments) const {
  std::vector<std::string> words{"EVAL",
                                 std::string(redis_scripts::kPreamble) + body,
                                 std::to_string(3 + sessions.size()),
                                 kFormatKey,
                                 kNamesKey,
                                 "clqr:leases"};
  for (const std::string& session : sessions) words.push_back(key_of(session));
  words.insert(words.end(), {notices_, name_, trust(), std::to_string(kLease.count()), std::to_string(kDoubt.count())});
  words.insert(words.end(), arguments.begin(), arguments.end());
  return words;
}

// A replica that has just started cannot know whether the primary is as new as itself.
const char* Presence::trust() const {
  const Clock::time_point now = Clock::now();
  return out_of_touch_at_.load() > now - kLease ? "all" : now < started_ + kDoubt ? "leases" : "none";
}

void Presence::begin_era() {
  out_of_touch_at_ = Clock::now();
  ++era_;
}

// A renewal is a write, so it finds out at once that its Redis has stopped being the primary.
bool Presence::renew() {
  try {
    const Clock::time_point start = Clock::now();
    if (!renewals_) renewals_ = connect_to_store(address_);
    const std::vector<std::string> words = script(redis_scripts::kRenew, {}, {});
    const bool subscribed = renewals_->run({words.begin(), words.end()}).number() > 0;
    if (!subscribed) subscribed_elsewhere_ = true;
    if (!subscribed || Clock::now() > start + kDoubt) begin_era();
    return true;
  } catch (const Error&) {
    renewals_.reset();
    begin_era();
    return false;
  }
}

void Presence::subscribe() {
  Connection connection = connect_to_store(address_);
  for (const std::string* channel : {&notices_, &announcements_, &name_}) connection.run({"SUBSCRIBE", *channel});
  subscription_ = std::move(connection);
  subscribed_elsewhere_ = false;
}

void Presence::listen(Claims::Listener listener) {
  listener_ = std::jthread([this, listener = std::move(listener)](const std::stop_token& stop) {
    while (!stop.stop_requested()) follow(listener, stop);
  });
}

// Passes notices on until the subscription fails. Whatever happened while there was none counts as missed.
void Presence::follow(const Claims::Listener& listener, const std::stop_token& stop) {
  try {
    if (!subscription_ || subscribed_elsewhere_) subscribe();
    listener.missed();
    Clock::time_point heard = Clock::now();
    Clock::time_point pinged = heard;
    while (!stop.stop_requested() && !subscribed_elsewhere_) {
      if (const std::optional<Value> notice = subscription_->receive(100ms)) {
        const std::vector<Value>& items = notice->items;
        if (items.size() == 3) (items[1].text == announcements_ ? listener.announced : listener.changed)(items[2].text);
        heard = Clock::now();
      } else if (Clock::now() - std::max(heard, pinged) > kPingInterval) {
        if (pinged - heard > kSilenceLimit - kPingInterval) throw Error("no answer to a ping");
        subscription_->send({"PING"});
        pinged = Clock::now();
      }
    }
  } catch (const Error&) {
    subscription_.reset();
    begin_era();
    std::this_thread::sleep_for(kRetryPause);
  } catch (const Refusal&) {
    std::this_thread::sleep_for(kRetryPause);
  }
}

}  // namespace clqr::server::redis
