#pragma once

#include "control/outlook.h"

namespace clqr::core {

// The entries that a sample may give limits of this kind.
Index count_of(LimitKind kind, const Problem& problem);

// The key of a kind, such as "input_rate".
std::string_view key_of(LimitKind kind);

// Whether a range is a tightening of the entry's limits in the plant, as a sample may make.
inline bool is_allowed(safe::Range range, safe::Range plants, LimitKind kind) {
  const bool rests = kind != LimitKind::kInputRate || (range.min <= 0 && range.max >= 0);
  return range.min <= range.max && rests && (plants.min > -kInfinity || range.min == plants.min) &&
         (plants.max < kInfinity || range.max == plants.max);
}

// Says why it is not, after the field's name. The place is empty, or such as " in row 3".
void explain_range(safe::Range range, LimitKind kind, Index entry, std::string_view place, const Problem& problem,
                   std::string& message);

// Checks the sample's own limits. If they are faulty, appends the reason.
bool has_valid_limits(const Sample& sample, const Problem& problem, std::string& message);

}  // namespace clqr::core
