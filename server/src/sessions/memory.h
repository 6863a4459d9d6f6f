#pragma once

#include "clqr/core/controller.h"
#include "clqr/store/v1/store.pb.h"

// What a controller has learnt, as a store keeps it. The last input is no part of that: it goes with a handover.
namespace clqr::server {

store::v1::Memory to_stored(const core::Memory& learnt);
core::Memory from_stored(const store::v1::Memory& memory);

}  // namespace clqr::server
