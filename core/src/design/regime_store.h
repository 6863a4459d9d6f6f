#pragma once

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <vector>

#include "design/regime.h"

namespace clqr::core {

// The regimes of one recipe, each factored when it is first needed and kept for all designs and threads. When there
// are too many, or they take too much memory, those that were asked for longest ago are dropped.
class RegimeStore : public std::enable_shared_from_this<RegimeStore> {
 public:
  // How long a caller can wait for a regime that is not there yet.
  struct Patience {
    Clock::time_point until;
    bool in_background = true;  // Whether one that will not be ready by then is factored on another thread.
  };

  // The store of an equal recipe if one is alive, or else a new one. `own` is the regime of the recipe's base.
  static std::shared_ptr<RegimeStore> share(Recipe recipe, std::shared_ptr<const Regime> own);

  RegimeStore(Recipe recipe, std::shared_ptr<const Regime> own);

  // Null if it is not ready in time. It allocates only for a key that it does not have.
  std::shared_ptr<const Regime> find(const RegimeKey& key, Patience patience);

  // Factors a regime on this thread, unless it is there or under way. Throws DeadlineError.
  void prepare(const RegimeKey& key, Clock::time_point deadline);

  // The regime of the recipe's base, which is always there.
  const std::shared_ptr<const Regime>& own() const { return own_; }

  // The memory of the other regimes, as of the last call of find or recount.
  std::size_t bytes() const { return bytes_.load(std::memory_order_relaxed); }

  // The regimes' tables grow with use.
  void recount();

  std::size_t recipe_bytes() const;

 private:
  struct Entry {
    RegimeKey key;
    std::shared_ptr<const Regime> regime;  // Null while it is being factored.
    std::uint64_t used;
  };

  bool factor(const RegimeKey& key, Clock::time_point deadline);
  std::shared_ptr<const Regime> make(const RegimeKey& key, Clock::time_point deadline);
  bool factor_in_background(const RegimeKey& key);
  void abandon(const RegimeKey& key);

  // These need the lock.
  Entry* entry_of(const RegimeKey& key);
  void make_room();

  const Recipe recipe_;
  const std::shared_ptr<const Regime> own_;
  const std::size_t most_bytes_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Entry> entries_;
  std::uint64_t uses_ = 0;
  std::atomic<std::size_t> bytes_ = 0;
};

}  // namespace clqr::core
