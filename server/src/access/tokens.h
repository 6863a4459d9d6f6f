#pragma once

#include <memory>
#include <string>

#include "access/caller.h"

namespace clqr::server {

// Knows the callers that a YAML file lists, and follows changes to the file. Throws if it is faulty now.
std::unique_ptr<Gatekeeper> watch_tokens(const std::string& path);

}  // namespace clqr::server
