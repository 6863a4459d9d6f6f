#pragma once

#include <string>

#include "design/problem.h"

namespace clqr::core {

// Whether the sample fits the plant. If not, appends the field and the reason to the message.
bool is_valid(const Sample& sample, const Problem& problem, bool knows_last_input, std::string& message);

}  // namespace clqr::core
