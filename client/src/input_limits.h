#pragma once

#include "clqr/v1/sample.pb.h"
#include "safe/safe_input.h"

namespace clqr::client {

safe::InputLimits input_limits_of(const v1::Plant& plant);

// The plant's range for an entry, as a sample tightens it.
safe::Range tightened(const v1::Bounds& plants, const v1::SampleBounds& samples, std::size_t entry);

// Whether an input that was in manual, or that the first sample's limits may have held short, is freer in the second.
bool frees_an_input(const v1::Limits& plants, const v1::Sample& before, const v1::Sample& now, std::size_t inputs,
                    bool reached);

// Applies the sample's limits, and keeps its inputs in manual where they are.
void follow_orders(const v1::Limits& plants, const v1::Sample& sample, std::size_t inputs, safe::SafeInput& safe);

}  // namespace clqr::client
