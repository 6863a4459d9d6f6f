// The cases that the Python loop runs too.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "client/src/files/message_reader.h"
#include "client/src/files/text.h"
#include "clqr/client/loop.h"
#include "clqr/client/plant_file.h"
#include "tests/client/plants.h"
#include "tests/support/server_process.h"

namespace clqr::test {
namespace {

using namespace std::chrono_literals;

MATCHER(IsWithinRounding, "") {
  const auto& [actual, expected] = arg;
  return std::abs(actual - expected) <= 1e-12 * std::max(std::abs(expected), 1.0);
}

v1::Sample sample_in(const Field& field) {
  v1::Sample sample = sample_of(field["state"].list({}), field["previous_input"].list({}));
  for (const double value : field["setpoint"].list({})) sample.mutable_setpoint()->add_values(value);
  for (const double value : field["output"].measurements({})) sample.add_output(value);
  for (const bool flag : field["manual"].flags({})) sample.add_manual(flag);
  if (field["plan_steps"]) sample.set_plan_steps(field["plan_steps"].whole_number(1000));
  if (field["limits"]) read_message(field["limits"], *sample.mutable_limits());
  if (field["preview"]) read_message(field["preview"], *sample.mutable_preview());
  return sample;
}

TEST(LoopWithoutAServer, GivesTheInputsOfTheSharedCases) {
  const Document document(read_bytes(CLQR_SOURCE_DIR "/tests/cases/fallback.yaml"));
  Origin origin;
  const Field root(document, "the cases", origin);
  ASSERT_FALSE(root["cases"].items().empty());
  for (const Field& each : root["cases"].items()) {
    SCOPED_TRACE(each["name"].text());
    std::string text = each["plant"].text();
    if (!text.starts_with("model")) text.insert(0, root["base"].text());
    ServerProcess server;
    client::Loop loop(client::Client(server.address()), client::parse_plant_file(text, "case").plant,
                      {.deadline = 20ms, .max_misses = 3});
    if (each["answered"]) step_until_reply(loop, sample_in(each["answered"]));
    server.kill();
    for (int miss = 1; const Field& step : each["steps"].items()) {
      const client::Decision decision = loop.step(sample_in(step));
      EXPECT_THAT(decision.input, testing::Pointwise(IsWithinRounding(), step["input"].list({}))) << miss;
      EXPECT_EQ(decision.source, step["source"].is_word("PLAN") ? client::Source::kPlan : client::Source::kLqLaw);
      EXPECT_EQ(decision.misses, miss);
      EXPECT_EQ(decision.control_lost, miss++ >= 3);
    }
  }
}

}  // namespace
}  // namespace clqr::test
