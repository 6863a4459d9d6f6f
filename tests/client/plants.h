#pragma once

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "clqr/client/loop.h"

namespace clqr::test {

using Numbers = std::vector<double>;

v1::Matrix matrix_of(const std::vector<Numbers>& rows);

// The unstable plant of Stathopoulos, Korda and Jones (2017): one input within ±1, two states within ±10.
v1::Plant toy_plant(const std::string& name = "toy");

// A room at 21 °C whose heater gives 0 to 12. The disturbance is the change of the weather.
v1::Plant heated_room();

// x⁺ = x + u, with Q = R = I and no limits.
v1::Plant integrators(int size);

void set_bounds(v1::Bounds& bounds, const Numbers& min, const Numbers& max);

v1::Sample sample_of(const Numbers& state, const Numbers& previous_input = {});

Numbers times(const v1::Matrix& matrix, const Numbers& vector);

// A x + B u, for a discrete plant whose operating point is zero.
Numbers next_state(const v1::Plant& plant, const Numbers& state, const Numbers& input);

// Whether the input is finite and keeps the input limits, the rate limits and the linear limits on inputs alone.
testing::AssertionResult is_safe(const v1::Plant& plant, const Numbers& input, const Numbers& previous = {});

// Repeats the sample until it gets a reply, which a short deadline on a busy machine does not promise at once.
client::Decision step_until_reply(client::Loop& loop, const v1::Sample& sample);

// The Error that the call throws, or one with the code OK.
template <class Call>
client::Error error_of(const Call& call) {
  try {
    call();
  } catch (const client::Error& error) {
    return error;
  }
  return {grpc::OK, "no error"};
}

}  // namespace clqr::test
