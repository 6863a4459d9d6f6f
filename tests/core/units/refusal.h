#pragma once

#include <string>

#include "clqr/core/design.h"

namespace clqr::core::test {

// The reason for which the plant is refused, or "accepted".
inline std::string refusal(const Plant& plant) {
  try {
    Design::create(plant);
  } catch (const PlantError& error) {
    return error.what();
  }
  return "accepted";
}

}  // namespace clqr::core::test
