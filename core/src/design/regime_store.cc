#include "design/regime_store.h"

#include <utility>

#include "design/background.h"
#include "design/registry.h"

namespace clqr::core {
namespace {

// A plant visits few of its sets of held inputs. These bounds are for one that is made to visit them all: the memory is
// the larger of a fixed amount and so many times that of the plant's own factorisation.
constexpr std::size_t kMostRegimes = 64;
constexpr std::size_t kMostBytes = std::size_t{32} << 20;
constexpr std::size_t kMostFactorizations = 6;

// A regime takes up to about twice as long to factor as the base did. With twice that to spare, the caller does it.
constexpr int kTimeToSpare = 4;

}  // namespace

std::shared_ptr<RegimeStore> RegimeStore::share(Recipe recipe, std::shared_ptr<const Regime> own) {
  static Registry<RegimeStore> registry;
  const std::size_t hash = std::hash<const Factorization*>()(recipe.base.get());
  const auto equal = [&](const RegimeStore& store) { return store.recipe_ == recipe && store.own_->key == own->key; };
  if (auto found = registry.find(hash, equal)) return found;
  auto made = std::make_shared<RegimeStore>(std::move(recipe), std::move(own));
  registry.add(hash, made);
  return made;
}

RegimeStore::RegimeStore(Recipe recipe, std::shared_ptr<const Regime> own)
    : recipe_(std::move(recipe)),
      own_(std::move(own)),
      most_bytes_(std::max(kMostBytes, kMostFactorizations * recipe_.base->bytes())) {}

std::shared_ptr<const Regime> RegimeStore::find(const RegimeKey& key, Patience patience) {
  if (key == own_->key) return own_;
  std::unique_lock lock(mutex_);
  if (entry_of(key) == nullptr) {
    const bool quick = Clock::now() + kTimeToSpare * recipe_.base->factoring_time < patience.until;
    const auto pending = std::ranges::count(entries_, nullptr, &Entry::regime);
    if ((!quick && !patience.in_background) || std::cmp_greater_equal(2 * pending, kMostRegimes)) return nullptr;
    entries_.push_back({key, nullptr, ++uses_});
    lock.unlock();
    if (!(quick && factor(key, patience.until)) && !(patience.in_background && factor_in_background(key))) abandon(key);
    lock.lock();
  }
  Entry* entry = nullptr;
  const auto decided = [&] { return (entry = entry_of(key)) == nullptr || entry->regime != nullptr; };
  if (!changed_.wait_until(lock, patience.until, decided) || entry == nullptr) return nullptr;
  entry->used = ++uses_;
  return entry->regime;
}

void RegimeStore::prepare(const RegimeKey& key, Clock::time_point deadline) {
  if (key == own_->key) return;
  {
    const std::scoped_lock lock(mutex_);
    if (entry_of(key) != nullptr) return;
    entries_.push_back({key, nullptr, ++uses_});
  }
  if (factor(key, deadline)) return;
  abandon(key);
  throw DeadlineError("the time to factor the plant ran out");
}

// Fills the key's entry. False if time or memory ran out.
bool RegimeStore::factor(const RegimeKey& key, Clock::time_point deadline) {
  std::shared_ptr<const Regime> regime;
  try {
    regime = make(key, deadline);
  } catch (const std::exception&) {
    return false;
  }
  const std::scoped_lock lock(mutex_);
  *entry_of(key) = {key, std::move(regime), ++uses_};
  make_room();
  changed_.notify_all();
  return true;
}

std::shared_ptr<const Regime> RegimeStore::make(const RegimeKey& key, Clock::time_point deadline) {
  std::shared_ptr<const Regime> free = own_;
  if (key.free_outputs != own_->key.free_outputs) {
    const std::scoped_lock lock(mutex_);
    const Entry* entry = entry_of({key.free_outputs, {}});
    free = entry != nullptr ? entry->regime : nullptr;
  }
  if (!free) {
    const auto whole = [&](const Regulator& regulator) {
      auto found = Factorization::try_share(regulator, deadline);
      return found ? found : recipe_.base;
    };
    Weighting weighting =
        weigh(recipe_.base->regulator, recipe_.Q, recipe_.W, recipe_.C, key.free_outputs, whole, deadline);
    free = make_free_regime(recipe_, key.free_outputs, std::move(weighting), deadline);
  }
  return key.held.empty() ? free : make_held_regime(*free, key.held, deadline);
}

bool RegimeStore::factor_in_background(const RegimeKey& key) {
  return run_in_background([store = weak_from_this(), key] {
    const std::shared_ptr<RegimeStore> alive = store.lock();
    if (alive && !alive->factor(key, Clock::time_point::max())) alive->abandon(key);
  });
}

void RegimeStore::abandon(const RegimeKey& key) {
  const std::scoped_lock lock(mutex_);
  std::erase_if(entries_, [&](const Entry& entry) { return entry.key == key; });
  changed_.notify_all();
}

void RegimeStore::recount() {
  const std::scoped_lock lock(mutex_);
  make_room();
}

std::size_t RegimeStore::recipe_bytes() const {
  return own_->windows.bytes() + bytes_of(recipe_.Q, recipe_.W, recipe_.C, recipe_.R, recipe_.N, recipe_.steady_basis);
}

RegimeStore::Entry* RegimeStore::entry_of(const RegimeKey& key) {
  const auto found = std::ranges::find(entries_, key, &Entry::key);
  return found == entries_.end() ? nullptr : &*found;
}

// The newest regime always stays.
void RegimeStore::make_room() {
  const auto size_of = [](const Entry& entry) { return entry.regime ? entry.regime->bytes() : 0; };
  std::size_t sum = 0;
  for (const Entry& entry : entries_) sum += size_of(entry);
  std::ranges::sort(entries_, {}, &Entry::used);
  for (auto entry = entries_.begin();
       entries_.end() - entry > 1 && (sum > most_bytes_ || entries_.size() > kMostRegimes);) {
    sum -= size_of(*entry);
    entry = entry->regime ? entries_.erase(entry) : entry + 1;
  }
  bytes_.store(sum, std::memory_order_relaxed);
}

}  // namespace clqr::core
