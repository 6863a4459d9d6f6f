#pragma once

#include "client/cli/plot/figure.h"
#include "clqr/v1/control.pb.h"

namespace clqr::cli {

// Each output's answer to a unit step of each input and measured disturbance. Throws InputError if they are too many.
Figure step_figure(const v1::Session& session);

}  // namespace clqr::cli
