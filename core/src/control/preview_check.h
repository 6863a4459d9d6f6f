#pragma once

#include "design/problem.h"

namespace clqr::core {

// For a sample that has a preview, and is otherwise valid. If it is faulty, appends the reason.
bool has_valid_preview(const Sample& sample, const Problem& problem, std::string& message);

}  // namespace clqr::core
