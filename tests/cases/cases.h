#pragma once

#include <span>
#include <string>
#include <vector>

#include "clqr/core/plant.h"

// The repository's plant files and their right answers, as the core's types. Paths start from the repository's root.
namespace clqr::cases {

// Such as "examples/toy.yaml".
core::Plant read_plant(const std::string& path);

struct Case {
  core::Vector state;
  bool feasible;  // If not, the rest is empty.
  core::Vector input;
  double cost;
  int horizon;
};

struct Cases {
  core::Plant plant;
  std::vector<Case> cold;
  std::vector<std::vector<Case>> loops;
};

// Reads from tests/cases, by a name such as "basic/toy".
Cases read_cases(const std::string& name);

inline std::span<const double> span(const core::Vector& vector) {
  return {vector.data(), vector.data() + vector.size()};
}

}  // namespace clqr::cases
