// A loop that has only outputs, while its server comes and goes.
#include <gtest/gtest.h>

#include <cmath>
#include <utility>

#include "clqr/client/plant_file.h"
#include "tests/client/plants.h"
#include "tests/support/server_process.h"

namespace clqr::test {
namespace {

using namespace std::chrono_literals;

constexpr const char* kUnstable = R"(
model: {time: discrete, transfer: {num: 0.1, den: [1, -1.1], delay: 1}}
cost: {output: 1, move: 1}
limits: {input: {min: -5, max: 5}, input_rate: {min: -0.1, max: 0.1}}
setpoint: 1
)";

TEST(LoopWithOutputs, HoldsAnUnstablePlantWithoutAServerAndHandsItsEstimateToTheNext) {
  ServerProcess server;
  client::Loop loop(client::Client(server.address()), client::parse_plant_file(kUnstable, "unstable").plant,
                    {.deadline = 20ms});
  v1::Sample sample = sample_of({}, {0});
  sample.add_output(0);
  client::Decision decision = step_until_reply(loop, sample);
  ASSERT_GT(decision.reply->horizon(), 3);
  server.kill();

  // The true plant is stronger than its model.
  double output = 0;
  double waiting = 0;
  const auto step = [&] {
    output = 1.1 * output + 0.105 * std::exchange(waiting, decision.input[0]);
    sample.set_output(0, output);
    sample.set_previous_input(0, decision.input[0]);
    decision = loop.step(sample);
  };
  for (int miss = 0; miss < 150; ++miss) {
    step();
    ASSERT_FALSE(decision.reply);
    ASSERT_LT(std::abs(output), 2);
  }

  server.start();
  ASSERT_TRUE(eventually([&] {
    step();
    return decision.reply.has_value();
  }));
  EXPECT_NEAR(decision.reply->estimate().prediction_error(0), 0, 1e-3);
  for (int more = 0; more < 3000 && std::abs(output - 1) > 1e-4; ++more) step();
  EXPECT_NEAR(output, 1, 1e-4);
}

}  // namespace
}  // namespace clqr::test
