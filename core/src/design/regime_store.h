#pragma once

#include "design/law_store.h"
#include "design/regime.h"

namespace clqr::core {

// The regimes of one recipe, for all the designs that have it.
class RegimeStore final : public LawStore<RegimeKey, Regime> {
 public:
  // The store of an equal recipe if one is alive, or else a new one. `own` is the regime of the recipe's base.
  static std::shared_ptr<RegimeStore> share(Recipe recipe, std::shared_ptr<const Regime> own);

  RegimeStore(Recipe recipe, std::shared_ptr<const Regime> own);

  // The regime of the recipe's base. It is always there, and does not count among the store's bytes.
  const std::shared_ptr<const Regime>& own() const { return own_; }

  std::size_t recipe_bytes() const;

 private:
  std::shared_ptr<const Regime> make(const RegimeKey& key, Clock::time_point deadline) override;
  std::shared_ptr<const Regime> always_there(const RegimeKey& key) const override;

  const Recipe recipe_;
  const std::shared_ptr<const Regime> own_;
};

}  // namespace clqr::core
