#include "design/regime_store.h"

#include <utility>

#include "design/registry.h"

namespace clqr::core {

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
    : LawStore(recipe.base->factoring_time, recipe.base->bytes()), recipe_(std::move(recipe)), own_(std::move(own)) {}

std::shared_ptr<const Regime> RegimeStore::always_there(const RegimeKey& key) const {
  return key == own_->key ? own_ : nullptr;
}

std::shared_ptr<const Regime> RegimeStore::make(const RegimeKey& key, Clock::time_point deadline) {
  std::shared_ptr<const Regime> free = peek({key.free_outputs, {}});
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

std::size_t RegimeStore::recipe_bytes() const {
  return own_->windows.bytes() + bytes_of(recipe_.Q, recipe_.W, recipe_.C, recipe_.R, recipe_.N, recipe_.steady_basis);
}

}  // namespace clqr::core
