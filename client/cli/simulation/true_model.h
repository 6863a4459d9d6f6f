#pragma once

#include "client/cli/files/scenario_file.h"
#include "clqr/client/client.h"

namespace clqr::cli {

// The design whose model stands for the equipment. The service samples it, just as it does the controller's model.
// Throws InputError if it is refused.
v1::Design true_design(const client::Client& client, const v1::Session& session, const Scenario& scenario);

}  // namespace clqr::cli
