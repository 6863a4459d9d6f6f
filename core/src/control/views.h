#pragma once

#include <span>

#include "clqr/core/plant.h"

namespace clqr::core {

inline Eigen::Map<const Vector> as_vector(std::span<const double> values) {
  return {values.data(), std::ssize(values)};
}

inline std::span<const double> as_span(const Vector& values) {
  return {values.data(), static_cast<std::size_t>(values.size())};
}

}  // namespace clqr::core
