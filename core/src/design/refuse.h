#pragma once

#include "clqr/core/design.h"
#include "design/background.h"
#include "text.h"

namespace clqr::core {

// The first part is the field.
template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  throw PlantError(join(parts...));
}

inline void keep_deadline(Clock::time_point deadline) {
  if (Clock::now() > deadline || background_is_stopping()) throw DeadlineError("the time to factor the plant ran out");
}

}  // namespace clqr::core
