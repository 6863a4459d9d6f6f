#pragma once

#include "client/cli/command.h"

namespace clqr::cli {

void add_apply_command(Command& clqr);
void add_check_command(Command& clqr);
void add_completion_command(Command& clqr);
void add_init_command(Command& clqr);
void add_schema_command(Command& clqr);
void add_sessions_command(Command& clqr);
void add_simulate_command(Command& clqr);
void add_solve_command(Command& clqr);
void add_stream_command(Command& clqr);

}  // namespace clqr::cli
