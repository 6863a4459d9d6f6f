#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <random>

#include "client/cli/load/run.h"
#include "client/cli/load/sweep.h"
#include "tests/client/plants.h"
#include "tests/support/server_process.h"

namespace clqr::test {
namespace {

using load::Progress;

TEST(Histogram, PercentilesAreWithinOnePercentAtAnySize) {
  std::mt19937 random(1);
  std::vector<std::uint64_t> values(10'000);
  std::ranges::generate(values, [&] { return std::pow(10, std::uniform_real_distribution(0.0, 19.0)(random)); });
  load::Histogram histogram;
  load::Histogram other;
  for (std::size_t i = 0; i < values.size(); ++i) (i % 2 == 0 ? histogram : other).add(values[i]);
  histogram.merge(other);

  std::ranges::sort(values);
  for (int permille = 1; permille <= 1000; ++permille) {
    const double exact = values[permille * 10 - 1];
    ASSERT_NEAR(histogram.percentile(permille / 10.0), exact, exact < 256 ? 0 : 0.004 * exact) << permille;
  }
  EXPECT_EQ(histogram.max(), values.back());
  EXPECT_EQ(load::Histogram().percentile(99), 0U);
}

TEST(Sweep, FindsTheLargestLoadToTenPercentInFewRuns) {
  for (const std::uint32_t capacity : {0, 1, 7, 8, 333, 4999, 5000, 9000}) {
    int runs = 0;
    const std::uint32_t found = load::largest_load(8, 5000, [&](std::uint32_t sessions) {
      ++runs;
      EXPECT_THAT(sessions, testing::AllOf(testing::Ge(1), testing::Le(5000)));
      return sessions <= capacity;
    });
    EXPECT_LE(found, capacity);
    EXPECT_GE(found * 1.1, std::min(capacity, 5000U));
    EXPECT_LE(runs, 15);
  }
}

class LoadTest : public testing::Test {
 protected:
  ServerProcess server_;
  client::Client client_{server_.address()};
  load::Workload workload_{client_, toy_plant()};
};

TEST_F(LoadTest, LimitsBindAsOftenInAnyUnits) {
  const auto binding = [this](double unit) {
    v1::Plant plant = toy_plant();
    plant.mutable_model()->mutable_b()->set_values(1, 0.0787 / unit);
    *plant.mutable_cost()->mutable_r() = matrix_of({{2 / (unit * unit)}});
    set_bounds(*plant.mutable_limits()->mutable_input(), {-unit}, {unit});
    const load::Workload workload(client_, plant);
    load::PushedPlant simulated(workload, 1);
    client::Stream stream = client_.control(plant);
    int count = 0;
    for (int i = 0; i < 500; ++i) {
      v1::Sample sample;
      simulated.measure(sample);
      const v1::Reply reply = stream.step(sample);
      simulated.apply(reply);
      count += reply.status() == v1::STATUS_OPTIMAL && reply.horizon() > 0 ? 1 : 0;
    }
    return count;
  };
  const int usual = binding(1);
  EXPECT_THAT(usual, testing::AllOf(testing::Gt(25), testing::Lt(400)));
  EXPECT_NEAR(binding(1e4), usual, 2);
}

TEST_F(LoadTest, PushesKeepToThePlantsUnitsWhenItsTargetLiesOnLimits) {
  v1::Plant plant = integrators(2);
  *plant.mutable_model()->mutable_a() = matrix_of({{0.5, 0}, {0, 0.5}});
  set_bounds(*plant.mutable_limits()->mutable_input(), {0, 0}, {1e-6, 0});
  for (const double wanted : {1.0, 0.0}) plant.mutable_setpoint()->add_values(wanted);
  const load::Workload workload(client_, plant);
  load::PushedPlant simulated(workload, 1);
  client::Stream stream = client_.control(plant);
  double farthest = 0;
  for (int i = 0; i < 50; ++i) {
    v1::Sample sample;
    simulated.measure(sample);
    farthest = std::max(farthest, std::abs(sample.state(0) - 2e-6));
    const v1::Reply reply = stream.step(sample);
    ASSERT_EQ(reply.status(), v1::STATUS_OPTIMAL) << reply.message();
    simulated.apply(reply);
  }
  EXPECT_THAT(farthest, testing::AllOf(testing::Gt(1e-7), testing::Lt(1e-4)));
}

TEST_F(LoadTest, AtARateEverySampleDueIsAccountedFor) {
  const load::Report report =
      load::run(client_, workload_,
                {.sessions = 7, .connections = 3, .threads = 2, .rate = 20, .duration = 0.5, .warm_up = 0.125});
  EXPECT_EQ(report.latency.count() + report.unanswered, 70U);
  EXPECT_GT(report.statuses[v1::STATUS_OPTIMAL], 0U);
  EXPECT_EQ(report.statuses[v1::STATUS_INVALID_SAMPLE], 0U);
  EXPECT_EQ(report.broken_streams, 0U);
  EXPECT_TRUE(eventually([&] { return server_.metric("clqr_sessions") == 0; }));
}

TEST_F(LoadTest, AStallCountsAgainstEverySampleThatWasDueInIt) {
  int ticks = 0;
  const auto stall = [&](const Progress& progress) {
    if (progress.phase != Progress::Phase::kMeasuring) return true;
    if (++ticks == 1) server_.process().signal(SIGSTOP);
    if (ticks == 6) server_.process().signal(SIGCONT);
    return ticks < 8;
  };
  const load::Report report = load::run(client_, workload_, {.rate = 100, .duration = 60, .warm_up = 0}, stall);
  EXPECT_GT(report.missed(), 20U);
  EXPECT_GT(report.latency.max(), 200'000'000U);
  EXPECT_LT(report.seconds, 60);
}

TEST_F(LoadTest, ReportsStreamsThatBreak) {
  const auto kill = [&](const Progress& progress) {
    if (progress.throughput > 0 && server_.process().running()) server_.kill();
    return true;
  };
  const load::Report report = load::run(client_, workload_, {.sessions = 3, .duration = 60, .warm_up = 0}, kill);
  EXPECT_GT(report.throughput(), 0);
  EXPECT_EQ(report.broken_streams, 3U);
  EXPECT_EQ(report.first_error->code(), grpc::UNAVAILABLE);
  EXPECT_EQ(error_of([&] { load::run(client_, workload_, {}); }).code(), grpc::UNAVAILABLE);
}

TEST(LoadReport, SaysWhenTheTesterCannotKeepUpItself) {
  load::Report report;
  report.latency.add(9'000'000);
  report.send_delay.add(100'000);
  EXPECT_FALSE(report.tester_was_bottleneck());
  report.send_delay.add(8'000'000);
  EXPECT_TRUE(report.tester_was_bottleneck());
}

}  // namespace
}  // namespace clqr::test
