#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "clqr/core/design.h"
#include "design/background.h"

namespace clqr::core {

// How long a caller can wait for something that is not factored yet.
struct Patience {
  Clock::time_point until;
  bool in_background = true;  // Whether what will not be ready by then is factored on another thread.
};

// Values that are factored when they are first needed, and kept for all threads. When there are too many, or they take
// too much memory, those that were asked for longest ago are dropped.
template <class Key, class Value>
class LawStore : public std::enable_shared_from_this<LawStore<Key, Value>> {
 public:
  // Takes what the plant's own law cost in time and memory.
  LawStore(Clock::duration own_time, std::size_t own_bytes)
      : own_time_(own_time), most_bytes_(std::max(kMostBytes, kMostFactorizations * own_bytes)) {}
  virtual ~LawStore() = default;

  // Null if it is not ready in time. It allocates only for a key that it does not have.
  std::shared_ptr<const Value> find(const Key& key, Patience patience) {
    if (auto known = always_there(key)) return known;
    std::unique_lock lock(mutex_);
    if (entry_of(key) == nullptr) {
      const bool quick = Clock::now() + kTimeToSpare * own_time_ < patience.until;
      const auto pending = std::ranges::count(entries_, nullptr, &Entry::value);
      if ((!quick && !patience.in_background) || std::cmp_greater_equal(2 * pending, kMostValues)) return nullptr;
      entries_.push_back({key, nullptr, ++uses_});
      lock.unlock();
      if (!(quick && factor(key, patience.until)) && !(patience.in_background && factor_in_background(key)))
        abandon(key);
      lock.lock();
    }
    Entry* entry = nullptr;
    const auto decided = [&] { return (entry = entry_of(key)) == nullptr || entry->value != nullptr; };
    if (!changed_.wait_until(lock, patience.until, decided) || entry == nullptr) return nullptr;
    entry->used = ++uses_;
    return entry->value;
  }

  // Factors a value on this thread, unless it is there or under way. Throws DeadlineError.
  void prepare(const Key& key, Clock::time_point deadline) {
    if (always_there(key)) return;
    {
      const std::scoped_lock lock(mutex_);
      if (entry_of(key) != nullptr) return;
      entries_.push_back({key, nullptr, ++uses_});
    }
    if (factor(key, deadline)) return;
    abandon(key);
    throw DeadlineError("the time to factor the plant ran out");
  }

  // The memory of the values, as of the last call of find or recount.
  std::size_t bytes() const { return bytes_.load(std::memory_order_relaxed); }

  // The values' tables grow with use.
  void recount() {
    const std::scoped_lock lock(mutex_);
    make_room();
  }

 protected:
  // Null unless it is ready.
  std::shared_ptr<const Value> peek(const Key& key) {
    if (auto known = always_there(key)) return known;
    const std::scoped_lock lock(mutex_);
    const Entry* entry = entry_of(key);
    return entry != nullptr ? entry->value : nullptr;
  }

 private:
  // A plant visits few of its keys. These bounds are for one that is made to visit them all: the memory is the larger
  // of a fixed amount and so many times that of the plant's own factorisation.
  static constexpr std::size_t kMostValues = 64;
  static constexpr std::size_t kMostBytes = std::size_t{32} << 20;
  static constexpr std::size_t kMostFactorizations = 6;

  // A value takes up to about twice as long to factor as the plant did. With twice that to spare, the caller does it.
  static constexpr int kTimeToSpare = 4;

  struct Entry {
    Key key;
    std::shared_ptr<const Value> value;  // Null while it is being factored.
    std::uint64_t used;
  };

  // Throws DeadlineError.
  virtual std::shared_ptr<const Value> make(const Key& key, Clock::time_point deadline) = 0;
  virtual std::shared_ptr<const Value> always_there(const Key& /*key*/) const { return nullptr; }

  // Fills the key's entry. False if time or memory ran out.
  bool factor(const Key& key, Clock::time_point deadline) {
    std::shared_ptr<const Value> value;
    try {
      value = make(key, deadline);
    } catch (const std::exception&) {
      return false;
    }
    const std::scoped_lock lock(mutex_);
    *entry_of(key) = {key, std::move(value), ++uses_};
    make_room();
    changed_.notify_all();
    return true;
  }

  bool factor_in_background(const Key& key) {
    return run_in_background([store = this->weak_from_this(), key] {
      const std::shared_ptr<LawStore> alive = store.lock();
      if (alive && !alive->factor(key, Clock::time_point::max())) alive->abandon(key);
    });
  }

  void abandon(const Key& key) {
    const std::scoped_lock lock(mutex_);
    std::erase_if(entries_, [&](const Entry& entry) { return entry.key == key; });
    changed_.notify_all();
  }

  // These two need the lock.
  Entry* entry_of(const Key& key) {
    const auto found = std::ranges::find(entries_, key, &Entry::key);
    return found == entries_.end() ? nullptr : &*found;
  }

  // The newest value always stays.
  void make_room() {
    const auto size_of = [](const Entry& entry) { return entry.value ? entry.value->bytes() : 0; };
    std::size_t sum = 0;
    for (const Entry& entry : entries_) sum += size_of(entry);
    std::ranges::sort(entries_, {}, &Entry::used);
    for (auto entry = entries_.begin();
         entries_.end() - entry > 1 && (sum > most_bytes_ || entries_.size() > kMostValues);) {
      sum -= size_of(*entry);
      entry = entry->value ? entries_.erase(entry) : entry + 1;
    }
    bytes_.store(sum, std::memory_order_relaxed);
  }

  const Clock::duration own_time_;
  const std::size_t most_bytes_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Entry> entries_;
  std::uint64_t uses_ = 0;
  std::atomic<std::size_t> bytes_ = 0;
};

}  // namespace clqr::core
