#pragma once

#include <string>

#include "clqr/v1/control.pb.h"

namespace clqr::client {

// Throws Error, with INVALID_ARGUMENT.
[[noreturn]] void refuse(const std::string& message);

// Refuses a sample on which a loop could not fall back. The server checks the rest.
void check_sample(const v1::Sample& sample, const v1::Session& session);

}  // namespace clqr::client
