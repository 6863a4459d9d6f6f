#pragma once

#include "clqr/v1/plant.pb.h"
#include "safe/safe_input.h"

namespace clqr::client {

safe::InputLimits input_limits_of(const v1::Plant& plant);

}  // namespace clqr::client
