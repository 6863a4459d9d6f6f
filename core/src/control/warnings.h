#pragma once

#include <string>
#include <vector>

#include "control/target_limits.h"
#include "design/filter_design.h"

namespace clqr::core {

// What may surprise the user of a plant. The selector and the limits are those of its own setpoint, at rest.
std::vector<std::string> find_warnings(const Problem& problem, const FilterDesign* filter, TargetSelector& selector,
                                       const TargetLimits& limits);

}  // namespace clqr::core
