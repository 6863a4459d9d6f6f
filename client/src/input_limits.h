#pragma once

#include "clqr/v1/sample.pb.h"
#include "safe/safe_input.h"

namespace clqr::client {

safe::InputLimits input_limits_of(const v1::Plant& plant);

// Whether an input that was in manual, or that the first sample's limits may have held short, is freer in the second.
bool frees_an_input(const v1::Limits& plants, const v1::Sample& before, const v1::Sample& now, std::size_t inputs,
                    bool reached);

// Applies the sample's limits, and keeps its inputs in manual where they are. An input is also kept where the rate
// limits let it meet the limits that a preview has in store.
void follow_orders(const v1::Limits& plants, const v1::Sample& sample, std::size_t inputs, safe::SafeInput& safe);

}  // namespace clqr::client
