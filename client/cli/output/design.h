#pragma once

#include <string>

#include "clqr/v1/control.pb.h"

namespace clqr::cli {

// One line, with its end.
std::string design_as_json(const v1::Session& session);

std::string design_as_text(const v1::Session& session);

}  // namespace clqr::cli
