#pragma once

#include "client/cli/command.h"

namespace clqr::cli {

void add_load_command(Command& clqr);

}  // namespace clqr::cli
