#include "clqr/client/loop.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <limits>
#include <random>

#include "tests/client/older_server.h"
#include "tests/client/plants.h"
#include "tests/support/redis_process.h"
#include "tests/support/server_process.h"

namespace clqr::test {
namespace {

using namespace std::chrono_literals;
using client::Decision;
using client::Loop;
using client::Source;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr client::LoopOptions kPatient{.deadline = kPatience};
constexpr client::LoopOptions kHurried{.deadline = 20ms, .max_misses = 3};
constexpr client::LoopOptions kNoWait{.deadline = 1ns};

void add_input_rows(v1::Plant& plant, const std::vector<Numbers>& rows, const Numbers& min, const Numbers& max) {
  v1::LinearLimit& limit = *plant.mutable_limits()->add_linear();
  *limit.mutable_input() = matrix_of(rows);
  set_bounds(*limit.mutable_bounds(), min, max);
}

// The heater cannot make up for this weather.
v1::Sample cold_snap() {
  v1::Sample sample = sample_of({21, 18.33}, {12});
  sample.add_disturbance(-25);
  return sample;
}

class LoopTest : public testing::Test {
 protected:
  // A loop whose server is gone.
  Loop cut_off(const v1::Plant& plant) {
    Loop loop(client_, plant, kNoWait);
    server_.kill();
    return loop;
  }

  // Returns once the server has stopped answering.
  Decision freeze(Loop& loop, const v1::Sample& sample) const {
    server_.process().signal(SIGSTOP);
    Decision decision;
    EXPECT_TRUE(eventually([&] { return (decision = loop.step(sample)).misses >= 3; }));
    return decision;
  }

  ServerProcess server_;
  client::Client client_{server_.address()};
};

TEST_F(LoopTest, PassesRepliesOnAndNumbersTheSamples) {
  Loop loop(client_, toy_plant(), kPatient);
  for (unsigned i = 1; i <= 3; ++i) {
    const Decision decision = loop.step(sample_of({-4, -0.1}));
    ASSERT_EQ(decision.source, Source::kReply);
    EXPECT_EQ(decision.reply->sequence(), i);
    EXPECT_THAT(decision.input, ElementsAre(decision.reply->input(0)));
    EXPECT_EQ(decision.misses, 0);
    EXPECT_FALSE(decision.control_lost);
  }
}

TEST_F(LoopTest, RefusesFaultySamplesAndCarriesOn) {
  v1::Plant plant = toy_plant();
  set_bounds(*plant.mutable_limits()->mutable_input_rate(), {-0.5}, {0.5});
  Loop loop(client_, plant, kPatient);
  const auto fault = [&](const v1::Sample& sample) {
    const client::Error error = error_of([&] { loop.step(sample); });
    EXPECT_EQ(error.code(), grpc::INVALID_ARGUMENT);
    return std::string(error.what());
  };
  EXPECT_THAT(fault(sample_of({1, 0})), StartsWith("previous_input is needed"));
  EXPECT_THAT(fault(sample_of({1}, {0})), StartsWith("state has 1 number"));
  EXPECT_THAT(fault(sample_of({1, std::nan("")}, {0})), StartsWith("state[1]"));
  EXPECT_THAT(fault(sample_of({1, 0}, {kInfinity})), StartsWith("previous_input[0]"));
  v1::Sample sample = sample_of({1, 0}, {0});
  sample.add_disturbance(1);
  EXPECT_THAT(fault(sample), StartsWith("disturbance"));
  sample.set_sequence(7);
  EXPECT_THAT(fault(sample), StartsWith("sequence"));

  EXPECT_EQ(loop.step(sample_of({1, 0}, {0})).source, Source::kReply);
  EXPECT_EQ(loop.step(sample_of({1, 0})).source, Source::kReply);
  EXPECT_THAT(error_of([&] { Loop(client_, plant, {}); }).what(), StartsWith("deadline"));
}

TEST_F(LoopTest, PlaysOutThePlanThenAppliesTheLqLawAndReportsTheLoss) {
  const v1::Plant plant = toy_plant();
  Loop loop(client_, plant, kHurried);
  Numbers state{-4, -0.1};
  Decision decision = step_until_reply(loop, sample_of(state));
  const v1::Matrix plan = decision.reply->inputs();
  ASSERT_GT(plan.rows(), 3U);
  server_.kill();

  for (int miss = 1; miss < static_cast<int>(plan.rows()) + 5; ++miss) {
    state = next_state(plant, state, decision.input);
    decision = loop.step(sample_of(state));
    const bool planned = miss < static_cast<int>(plan.rows());
    const double expected = planned ? plan.values(miss) : times(loop.session().design().k(), state)[0];
    EXPECT_EQ(decision.source, planned ? Source::kPlan : Source::kLqLaw);
    EXPECT_THAT(decision.input, ElementsAre(DoubleNear(expected, 1e-9)));
    EXPECT_EQ(decision.misses, miss);
    EXPECT_EQ(decision.control_lost, miss >= 3);
    EXPECT_FALSE(decision.reply);
    EXPECT_NE(decision.reason, "");
  }
  server_.start();
  EXPECT_FALSE(step_until_reply(loop, sample_of(state)).control_lost);
}

TEST_F(LoopTest, TheLqLawIsAboutTheLastTargetAndRemembersTheInput) {
  v1::Plant plant = integrators(1);
  *plant.mutable_cost()->mutable_move() = matrix_of({{2}});
  plant.mutable_model()->mutable_a()->set_values(0, 0.5);
  plant.mutable_setpoint()->add_values(6);
  Loop loop(client_, plant, kHurried);
  step_until_reply(loop, sample_of({6}, {3}));
  const double optimal = client_.solve(plant, sample_of({4}, {-1})).input(0);
  server_.kill();
  const Decision decision = loop.step(sample_of({4}, {-1}));
  EXPECT_EQ(decision.source, Source::kLqLaw);
  EXPECT_THAT(decision.input, ElementsAre(DoubleNear(optimal, 1e-9)));
}

TEST_F(LoopTest, ALostServerLeavesTheHeaterOnInAColdSnap) {
  Loop loop(client_, heated_room(), kHurried);
  const v1::Reply reply = *step_until_reply(loop, cold_snap()).reply;
  ASSERT_EQ(reply.status(), v1::STATUS_OPTIMAL);
  ASSERT_EQ(reply.law().held_size(), 1);
  server_.kill();
  for (unsigned miss = 1; miss < reply.horizon() + 10; ++miss) {
    const Decision decision = loop.step(cold_snap());
    EXPECT_EQ(decision.source, miss < reply.horizon() ? Source::kPlan : Source::kLqLaw);
    EXPECT_THAT(decision.input, ElementsAre(12));
  }

  // The next reply's law replaces it, though that is the design's and so is not sent.
  server_.start();
  ASSERT_FALSE(step_until_reply(loop, sample_of({21, 18.33}, {6.67})).reply->has_law());
  server_.kill();
  EXPECT_LT(loop.step(sample_of({22, 18.33}, {6.67})).input.at(0), 6);
}

TEST_F(LoopTest, TheLawControlsWithTheInputsThatItDoesNotHold) {
  v1::Plant plant = integrators(2);
  *plant.mutable_model()->mutable_a() = matrix_of({{0.5, 0}, {0.25, 0.5}});
  set_bounds(*plant.mutable_limits()->mutable_input(), {-1, -9}, {1, 9});
  for (const double wanted : {10.0, 0.0}) plant.mutable_setpoint()->add_values(wanted);
  Loop loop(client_, plant, kHurried);
  step_until_reply(loop, sample_of({2, 0}));
  const v1::Reply optimal = client_.solve(plant, sample_of({3, 1}));
  server_.kill();
  EXPECT_THAT(loop.step(sample_of({3, 1})).input, ElementsAre(1, DoubleNear(optimal.input(1), 1e-9)));
}

TEST_F(LoopTest, BeforeAnyReplyItHeadsForTheSessionsTarget) {
  v1::Plant plant = integrators(1);
  plant.mutable_model()->mutable_a()->set_values(0, 0.5);
  plant.mutable_setpoint()->add_values(6);
  const double optimal = client_.solve(plant, sample_of({4})).input(0);
  EXPECT_THAT(cut_off(plant).step(sample_of({4})).input, ElementsAre(DoubleNear(optimal, 1e-9)));
}

TEST_F(LoopTest, KeepsControlAsOlderAndNewerServersTakeTurns) {
  v1::Plant plant = heated_room();
  plant.set_name("room");
  client_.create_session(plant);
  OlderServer proxy(client_);
  Loop loop(client::Client(proxy.address()), "room", kPatient);
  for (const bool older : {true, false, true}) {
    proxy.set_older(older);
    const Decision decision = loop.step(cold_snap());
    ASSERT_EQ(decision.source, Source::kReply) << decision.reason;
    EXPECT_EQ(decision.reply->has_law(), !older);
  }
}

TEST_F(LoopTest, BeforeAnyReplyOfAnOlderServerItHeadsForTheOperatingPoint) {
  v1::Plant plant = heated_room();
  plant.mutable_setpoint()->add_values(23);
  const OlderServer proxy(client_);
  Loop loop(client::Client(proxy.address()), plant, kNoWait);
  server_.kill();
  EXPECT_THAT(loop.step(sample_of({21, 18.33}, {6.67})).input, ElementsAre(6.67));
}

TEST_F(LoopTest, FallingBackKeepsAnInputWhoseMinEqualsItsMax) {
  v1::Plant plant = integrators(2);
  *plant.mutable_model()->mutable_a() = matrix_of({{0.5, 0}, {0, 0.5}});
  set_bounds(*plant.mutable_limits()->mutable_input(), {-1, 0.25}, {1, 0.25});
  add_input_rows(plant, {{1, 1}}, {}, {1});
  EXPECT_THAT(cut_off(plant).step(sample_of({-99, -99})).input, ElementsAre(DoubleNear(0.75, 1e-12), 0.25));
}

TEST_F(LoopTest, ThePlanKeepsTheRateLimitsAfterAnOperatorMovedTheInput) {
  v1::Plant plant = integrators(1);
  set_bounds(*plant.mutable_limits()->mutable_input_rate(), {-0.25}, {0.25});
  Loop loop(client_, plant, kHurried);
  step_until_reply(loop, sample_of({10}, {0}));
  server_.kill();
  const Decision decision = loop.step(sample_of({10}, {5}));
  EXPECT_EQ(decision.source, Source::kPlan);
  EXPECT_THAT(decision.input, ElementsAre(4.75));
}

TEST_F(LoopTest, DiscardsLateReplies) {
  Loop loop(client_, toy_plant(), kHurried);
  EXPECT_THAT(freeze(loop, sample_of({-4, -0.1})).reason, HasSubstr("deadline"));
  server_.process().signal(SIGCONT);
  const Decision decision = step_until_reply(loop, sample_of({2, 0}));
  EXPECT_EQ(decision.reply->states().values(0), 2);
}

TEST_F(LoopTest, ReplacesItsOwnSilentStream) {
  client_.create_session(toy_plant());
  Loop loop(client_, "toy", kHurried);
  freeze(loop, sample_of({1, 0}));
  EXPECT_TRUE(eventually([&] { return loop.step(sample_of({1, 0})).reason.starts_with("the server has fallen"); }));
  server_.process().signal(SIGCONT);
  EXPECT_FALSE(step_until_reply(loop, sample_of({1, 0})).control_lost);
}

TEST_F(LoopTest, CreatesItsSessionAgainAsLastUpdated) {
  v1::Plant plant = toy_plant();
  client_.create_session(plant);
  Loop loop(client_, "toy", kPatient);
  set_bounds(*plant.mutable_limits()->mutable_input(), {-0.5}, {0.5});
  client_.update_session(plant);
  EXPECT_EQ(loop.step(sample_of({1, 0})).reply->revision(), 2U);
  EXPECT_EQ(loop.session().revision(), 2U);

  client_.delete_session("toy");
  EXPECT_EQ(loop.step(sample_of({1, 0})).source, Source::kReply);
  EXPECT_THAT(client_.get_session("toy").plant().limits().input().max(), ElementsAre(0.5));
}

TEST_F(LoopTest, FallsBackWithinUpdatedLimits) {
  v1::Plant plant = toy_plant();
  client_.create_session(plant);
  Loop loop(client_, "toy", kHurried);
  set_bounds(*plant.mutable_limits()->mutable_input(), {-0.5}, {0.5});
  client_.update_session(plant);
  ASSERT_TRUE(eventually([&] { return loop.step(sample_of({0, 0})).reply && loop.session().revision() == 2; }));
  server_.kill();
  EXPECT_THAT(loop.step(sample_of({9, 9})).input, ElementsAre(-0.5));
}

TEST_F(LoopTest, LearnsOfAnUpdateFromLateRepliesAlone) {
  v1::Plant plant = toy_plant();
  client_.create_session(plant);
  Loop loop(client_, "toy", kHurried);
  set_bounds(*plant.mutable_limits()->mutable_input(), {-0.5}, {0.5});
  client_.update_session(plant);
  EXPECT_TRUE(eventually([&] {  // The server runs only between samples.
    server_.process().signal(SIGSTOP);
    const Decision decision = loop.step(sample_of({9, 9}));
    server_.process().signal(SIGCONT);
    return !decision.reply && decision.input.at(0) == -0.5;
  }));
}

TEST(LoopOnRedis, FollowsItsSessionBackWhenTheStoreLosesAnUpdate) {
  const RedisProcess redis;
  const ServerProcess server({"--store=" + redis.url()});
  const client::Client client(server.address());
  v1::Plant plant = toy_plant();
  client.create_session(plant);
  redis.run({"COPY", "clqr:session:toy", "older"});
  set_bounds(*plant.mutable_limits()->mutable_input(), {-2}, {2});
  client.update_session(plant);
  Loop loop(client, "toy", kPatient);

  redis.run({"COPY", "older", "clqr:session:toy", "REPLACE"});
  ASSERT_EQ(client.get_session("toy").revision(), 1U);
  EXPECT_EQ(loop.step(sample_of({1, 0})).reply->revision(), 1U);
  EXPECT_THAT(loop.session().plant().limits().input().max(), ElementsAre(1));
  EXPECT_TRUE(eventually([&] { return server.log().find("the store has lost updates") != std::string::npos; }));
}

TEST_F(LoopTest, DoesNotFightAControllerThatTookOver) {
  client_.create_session(toy_plant());
  Loop first(client_, "toy", {.deadline = kPatience, .take_over = true});
  EXPECT_EQ(error_of([&] { Loop(client_, "toy", kPatient); }).code(), grpc::FAILED_PRECONDITION);
  {
    Loop second(client_, "toy", {.deadline = kPatience, .take_over = true});
    EXPECT_TRUE(first.step(sample_of({1, 0})).control_lost);
    EXPECT_EQ(second.step(sample_of({1, 0})).source, Source::kReply);
  }
  const Decision decision = first.step(sample_of({1, 0}));
  EXPECT_TRUE(decision.control_lost);
  EXPECT_TRUE(is_safe(toy_plant(), decision.input));
}

// Inputs in units up to 1e6 apart, limits that are absent, repeated or nearly parallel, and states of any size.
TEST_F(LoopTest, EveryInputWithoutAServerIsSafe) {
  std::mt19937 random(7);
  const auto uniform = [&](double low, double high) { return std::uniform_real_distribution(low, high)(random); };
  std::vector<std::pair<v1::Plant, Loop>> loops;
  for (int trial = 0; trial < 60; ++trial) {
    const int size = 2 + trial % 5;
    v1::Plant plant = integrators(size);
    Numbers unit(size);
    for (int i = 0; i < size; ++i) {
      unit[i] = std::pow(10, uniform(-3, 3));
      plant.mutable_model()->mutable_b()->set_values(i * (size + 1), 1 / unit[i]);
      plant.mutable_cost()->mutable_r()->set_values(i * (size + 1), 1 / (unit[i] * unit[i]));
      for (v1::Bounds* bounds :
           {plant.mutable_limits()->mutable_input(), plant.mutable_limits()->mutable_input_rate()}) {
        if (trial % 3 == 0) continue;
        bounds->add_min(random() % 4 == 0 ? -kInfinity : -unit[i] * uniform(0.2, 2));
        bounds->add_max(random() % 4 == 0 ? kInfinity : unit[i] * uniform(0.2, 2));
      }
    }
    Numbers row(size);
    for (int r = 0; r < 2 * size; ++r) {
      const double change = r % 2 == 0 ? 1 : (trial % 2) * 1e-7;
      for (int i = 0; i < size; ++i) row[i] += change * uniform(-1, 1) / unit[i];
      add_input_rows(plant, {row}, {-uniform(0.1, 1)}, {uniform(0.1, 1)});
    }
    loops.emplace_back(plant, Loop(client_, plant, kNoWait));
  }
  server_.kill();

  for (auto& [plant, loop] : loops) {
    Numbers previous(plant.model().b().columns());
    for (int step = 0; step < 60; ++step) {
      Numbers state(previous.size());
      const double size = std::pow(10, step % 10 == 9 ? uniform(10, 308) : uniform(-1, 3));
      std::ranges::generate(state, [&] { return size * uniform(-1, 1); });
      const Numbers input = loop.step(sample_of(state, previous)).input;
      ASSERT_TRUE(is_safe(plant, input, previous)) << "at " << testing::PrintToString(state);
      // Beside a larger input, rounding would hide a rate limit.
      if (size < 1e4) previous = input;
    }
  }
}

}  // namespace
}  // namespace clqr::test
