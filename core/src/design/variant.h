#pragma once

#include <optional>

#include "design/law_store.h"
#include "design/lost_modes.h"
#include "design/problem.h"

namespace clqr::core {

// What a sample makes of an input, where that changes more than the values of its limits.
enum class Role : char {
  kUsual,
  kPinned,  // It stays at one value: it is in manual, or its limits leave no other.
  kOneWay,  // It may move one way only, and so must stop at its target.
};

using VariantKey = std::vector<Role>;

// The plant as prepared for one role of each input. The limits of inputs that are not kUsual are for samples to set.
//
// Modes that the pinned inputs leave without control are frozen: this model takes them to stay where they are now, and
// has no setpoint or limit on what they show in.
struct Variant {
  std::optional<Problem> problem;  // Absent if it cannot be factored.
  LostModes lost;
  std::vector<int> lost_outputs;
  std::string fault;  // Why no plan can be optimal. Empty if one can.

  std::size_t bytes() const;
};

class VariantStore final : public LawStore<VariantKey, Variant> {
 public:
  explicit VariantStore(std::shared_ptr<const Problem> base);

 private:
  std::shared_ptr<const Variant> make(const VariantKey& key, Clock::time_point deadline) override;

  std::shared_ptr<const Problem> base_;
};

}  // namespace clqr::core
