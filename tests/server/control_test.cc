#include <cmath>
#include <future>
#include <thread>

#include "tests/server/api.h"

namespace clqr::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

// The tank's input can hold it at 25 at most.
v1::Sample beyond_reach() {
  v1::Sample result = sample({20});
  result.mutable_setpoint()->add_values(40);
  return result;
}

class Control : public testing::Test {
 protected:
  void SetUp() override {
    for (const v1::Plant& plant : {toy(), tank(), valve(), cart()}) ASSERT_THAT(api.create(plant), Succeeds());
  }

  ServerProcess server;
  Api api{server};
};

TEST_F(Control, AClosedLoopWarmStartsAndSettles) {
  Stream stream = api.open("toy");
  ASSERT_THAT(stream.opened, Succeeds());
  Numbers x = kToyState;
  for (int step = 0; step < 100; ++step) {
    const v1::Reply reply = stream.step(sample(x));
    ASSERT_THAT(reply, IsOptimal());
    EXPECT_TRUE(step > 1 || reply.warm() == (step == 1));
    EXPECT_EQ(reply.revision(), 1);
    x = {1.1 * x[0] + 2 * x[1], 0.95 * x[1] + 0.0787 * reply.input(0)};
  }
  EXPECT_NEAR(x[0], 0, 1e-4);
  EXPECT_THAT(stream.close(), Succeeds());
}

TEST_F(Control, APlantOfItsOwnEndsWithTheStream) {
  const auto idle_memory = server.metric("clqr_memory_bytes");
  Stream stream = api.open(tanks("toy", 3));
  EXPECT_EQ(stream.opened->design().k().columns(), 3);
  EXPECT_THAT(stream.step(sample({1, 2, 3})), IsOptimal());
  EXPECT_EQ(server.metric("clqr_sessions"), 5);
  EXPECT_EQ(api.get("toy")->design().k().columns(), 2);
  stream.close();
  EXPECT_EQ(server.metric("clqr_sessions"), 4);
  EXPECT_TRUE(eventually([&] { return server.metric("clqr_memory_bytes") == idle_memory; }));
}

TEST_F(Control, OpenComesFirstAndOnlyFirst) {
  Stream early = api.stream();
  early.send(sample({0}));
  EXPECT_THAT(early.end(), Fails(grpc::INVALID_ARGUMENT, "open"));

  Stream empty = api.stream();
  empty.open({});
  EXPECT_THAT(empty.opened, Fails(grpc::INVALID_ARGUMENT, "open"));

  Stream twice = api.open("tank");
  twice.open({});
  EXPECT_THAT(twice.opened, Fails(grpc::INVALID_ARGUMENT, "open"));
}

TEST_F(Control, AnInvalidSampleChangesNothing) {
  Stream stream = api.open("valve");
  Stream twin = api.open(valve());
  EXPECT_THAT(stream.step(sample({1})), IsInvalid("previous_input"));
  for (Stream* each : {&stream, &twin}) each->step(numbered(sample({1}, {0}), 1));

  const std::vector<std::pair<std::string, std::function<void(v1::Sample&)>>> faults{
      {"state", [](auto& faulty) { faulty.clear_state(); }},
      {"state", [](auto& faulty) { faulty.add_state(1); }},
      {"state", [](auto& faulty) { faulty.set_state(0, NAN); }},
      {"state", [](auto& faulty) { faulty.mutable_state()->Resize(100'000, 0); }},
      {"previous_input", [](auto& faulty) { faulty.add_previous_input(INFINITY); }},
      {"disturbance", [](auto& faulty) { faulty.add_disturbance(1); }},
      {"setpoint", [](auto& faulty) { faulty.mutable_setpoint()->add_free(true); }},
      {"method", [](auto& faulty) { faulty.set_method(static_cast<v1::Method>(9)); }},
      {"time_limit", [](auto& faulty) { faulty.set_time_limit(0); }},
      {"time_limit", [](auto& faulty) { faulty.set_time_limit(NAN); }},
      {"numbered 77", [](auto& faulty) { faulty.GetReflection()->MutableUnknownFields(&faulty)->AddVarint(77, 1); }},
  };
  for (const auto& [field, spoil] : faults) {
    v1::Sample faulty = numbered(sample({0.5}), 2);
    spoil(faulty);
    EXPECT_THAT(stream.step(faulty), IsInvalid(field));
  }
  const v1::Reply reply = stream.step(numbered(sample({0.5}), 2));
  const v1::Reply expected = twin.step(numbered(sample({0.5}), 2));
  ASSERT_THAT(reply, IsOptimal());
  EXPECT_NEAR(reply.cost(), expected.cost(), 1e-9);
  EXPECT_EQ(server.metric(R"(clqr_solves_total{status="INVALID_SAMPLE"})"), faults.size() + 1);
}

TEST_F(Control, ASampleChoosesHowMuchOfThePlanComesBack) {
  Stream stream = api.open("toy");
  v1::Sample brief = sample(kToyState);
  const v1::Reply whole = stream.step(brief);
  for (const unsigned steps : {2U, 0U, 1000U}) {
    brief.set_plan_steps(steps);
    const v1::Reply reply = stream.step(brief);
    const unsigned sent = std::min(steps, whole.horizon());
    EXPECT_EQ(reply.horizon(), whole.horizon());
    EXPECT_EQ(reply.input_size(), 1);
    EXPECT_EQ(reply.inputs().values_size(), sent);
    EXPECT_EQ(reply.states().rows(), sent == 0 ? 0 : sent + 1);
  }
}

TEST_F(Control, ASetpointHoldsForItsSampleAlone) {
  Stream stream = api.open("tank");
  v1::Sample tracking = sample({0});
  tracking.mutable_setpoint()->add_values(2);
  EXPECT_THAT(stream.step(tracking).target().output(), ElementsAre(DoubleNear(2, 1e-9)));
  EXPECT_THAT(stream.step(sample({0})).target().output(), ElementsAre(DoubleNear(0, 1e-9)));
  tracking.mutable_setpoint()->add_free(true);
  EXPECT_THAT(stream.step(tracking).target().output(), ElementsAre(DoubleNear(0, 1e-9)));
}

TEST_F(Control, SamplesSentAheadAreAnsweredInOrder) {
  Stream stream = api.open("tank");
  for (int i = 0; i < 100; ++i) stream.send(numbered(sample({0.1 * i}), i));
  for (int i = 0; i < 100; ++i) EXPECT_EQ(stream.receive().sequence(), i);
}

TEST_F(Control, ARepeatedSampleGetsTheSameReplyAndAdvancesNothing) {
  Stream stream = api.open("valve");
  stream.step(numbered(sample({5}, {0}), 6));
  const v1::Reply first = stream.step(numbered(sample({4.45}), 7));
  EXPECT_THAT(first.input(), ElementsAre(DoubleNear(-0.2, 1e-9)));
  EXPECT_EQ(stream.step(numbered(sample({4.45}), 7)).SerializeAsString(), first.SerializeAsString());
  EXPECT_THAT(stream.step(numbered(sample({4.5}), 7)), IsInvalid("sequence"));
  EXPECT_THAT(stream.step(numbered(sample({5}, {0}), 6)), IsInvalid("sequence"));
  EXPECT_THAT(stream.step(numbered(sample({3.905}), 8)).input(), ElementsAre(DoubleNear(-0.3, 1e-9)));
  EXPECT_EQ(server.metric("clqr_solve_iterations_count"), 3);
}

TEST_F(Control, ASampleRepeatsTheLastWhetherOrNotItAsksForTheLaw) {
  Stream stream = api.open("tank");
  for (const bool with_law : {false, true}) {
    v1::Sample sent = numbered(beyond_reach(), with_law ? 2 : 1);
    sent.set_with_law(with_law);
    const v1::Reply first = stream.step(sent);
    EXPECT_EQ(first.has_law(), with_law);
    sent.set_with_law(!with_law);
    EXPECT_EQ(stream.step(sent).SerializeAsString(), first.SerializeAsString());
  }
}

TEST_F(Control, TheLawComesOnlyIfAskedForAndNotTheDesigns) {
  Stream stream = api.open("tank");
  v1::Sample sent = beyond_reach();
  sent.set_with_law(true);
  const v1::Reply held = stream.step(sent);
  ASSERT_THAT(held, IsOptimal());
  EXPECT_LE(held.horizon(), 5);
  EXPECT_THAT(held.law().k().values(), ElementsAre(0));
  ASSERT_EQ(held.law().held_size(), 1);
  EXPECT_EQ(held.law().held(0).kind(), v1::LIMIT_KIND_INPUT);
  EXPECT_EQ(held.law().held(0).side(), v1::SIDE_MAX);

  const v1::Reply run_on = stream.step(beyond_reach());
  EXPECT_FALSE(run_on.has_law());
  EXPECT_GE(run_on.horizon(), 100);
  EXPECT_EQ(run_on.inputs().rows(), run_on.horizon());
  EXPECT_THAT(run_on.inputs().values(), testing::Each(5));

  sent.clear_setpoint();
  EXPECT_FALSE(stream.step(sent).has_law());
}

TEST_F(Control, ASessionComesWithTheTargetForItsSetpoint) {
  v1::Plant plant = tank();
  *plant.mutable_setpoint() = beyond_reach().setpoint();
  for (const v1::Session& session : {api.update(plant).value, api.get("tank").value, api.open("tank").opened.value}) {
    EXPECT_THAT(session.target().output(), ElementsAre(DoubleNear(25, 1e-9)));
    EXPECT_THAT(session.target().input(), ElementsAre(5));
    EXPECT_FALSE(session.target().reached());
    EXPECT_EQ(session.target().limited_by_size(), 1);
  }
}

TEST_F(Control, AMarginOfZeroIsRefused) {
  v1::Plant plant = tank();
  plant.mutable_target()->set_margin(0);
  EXPECT_THAT(api.update(plant), Fails(grpc::INVALID_ARGUMENT, "target.margin is 0, but must lie between 0 and 0.5"));
}

TEST_F(Control, SequenceNumbersBelongToOneController) {
  Stream first = api.open("tank", controller("a"));
  const v1::Reply reply = first.step(numbered(sample({1}), 5));

  Stream again = api.open("tank", controller("a"));
  EXPECT_THAT(first.end(), Fails(grpc::CANCELLED, "again"));
  EXPECT_THAT(again.step(numbered(sample({1}), 4)), IsInvalid("sequence"));
  EXPECT_EQ(again.step(numbered(sample({1}), 5)).SerializeAsString(), reply.SerializeAsString());
  again.close();

  for (const char* id : {"b", "", ""}) {
    Stream other = api.open("tank", controller(id));
    EXPECT_THAT(other.step(numbered(sample({1}), 1)), IsOptimal());
    EXPECT_THAT(other.step(numbered(sample({1}), 2)), IsOptimal());
    other.close();
  }
}

TEST_F(Control, TheEstimateDoesNotLearnFromAGap) {
  const auto unlearnt = ElementsAre(DoubleNear(0, 1e-9));
  Stream stream = api.open("valve", controller("a"));
  stream.step(numbered(sample({0}, {0}), 1));
  EXPECT_THAT(stream.step(numbered(sample({1}, {0}), 3)).target().input(), unlearnt);
  Stream again = api.open("valve", controller("a"));
  EXPECT_THAT(again.step(numbered(sample({2}, {0}), 4)).target().input(), unlearnt);
  EXPECT_THAT(again.step(numbered(sample({3}, {0}), 5)).target().input(), Not(unlearnt));
}

TEST_F(Control, ASecondControllerMustAskToTakeOver) {
  Stream first = api.open("valve");
  first.step(sample({5}, {0}));
  EXPECT_THAT(api.open("valve").opened, Fails(grpc::FAILED_PRECONDITION, "take_over"));
  EXPECT_THAT(api.step("valve", sample({5})), Fails(grpc::FAILED_PRECONDITION, "take_over"));

  Stream second = api.open("valve", controller("b", true));
  EXPECT_THAT(first.end(), Fails(grpc::ABORTED, "taken over"));
  EXPECT_THAT(second.step(sample({5})).input(), ElementsAre(DoubleNear(-0.2, 1e-9)));
}

TEST_F(Control, ACancelledStreamFreesItsSession) {
  ASSERT_THAT(api.open("tank").opened, Succeeds());
  EXPECT_TRUE(eventually([&] { return api.open("tank").opened.ok(); }));
}

TEST_F(Control, ATakeOverDuringALongSolveIsServedAfterIt) {
  Stream first = api.open("cart");
  first.send(endless_sample(1));
  Stream second = api.open("cart", controller("b", true));
  EXPECT_THAT(second.step(sample({0, 0})), IsOptimal());
  EXPECT_THAT(first.end(), Fails(grpc::ABORTED, "taken over"));
}

TEST_F(Control, ALongSolveHoldsUpNoOtherSession) {
  Stream slow = api.open("cart");
  slow.send(endless_sample(60));
  Stream quick = api.open("toy");
  for (int i = 0; i < 50; ++i) ASSERT_THAT(quick.step(sample(kToyState)), IsOptimal());
  EXPECT_EQ(server.metric("clqr_solve_iterations_count"), 50);
}

TEST_F(Control, ASampleOutOfTimeGetsASafeInput) {
  const v1::Reply reply = api.open("cart").step(endless_sample(0.01));
  EXPECT_EQ(reply.status(), v1::STATUS_TIME_LIMIT);
  EXPECT_THAT(reply.input(), ElementsAre(DoubleNear(0, 1e-4)));
}

TEST_F(Control, StepsCarryOnFromEachOther) {
  EXPECT_THAT(api.step("valve", sample({5}, {0}))->input(), ElementsAre(DoubleNear(-0.1, 1e-9)));
  const auto second = api.step("valve", sample({5}));
  EXPECT_THAT(second->input(), ElementsAre(DoubleNear(-0.2, 1e-9)));
  EXPECT_LT(second->target().input(0), -0.1) << "the estimate has learnt from the step";
}

TEST_F(Control, StepsHoldTheSessionOnlyUnderAnId) {
  ASSERT_THAT(api.step("tank", sample({1})), Succeeds());
  ASSERT_THAT(api.step("tank", sample({1}), controller("a")), Succeeds());
  EXPECT_THAT(api.open("tank").opened, Fails(grpc::FAILED_PRECONDITION, "tank"));
  EXPECT_THAT(api.step("tank", sample({1})), Fails(grpc::FAILED_PRECONDITION, "tank"));
  EXPECT_THAT(api.step("tank", sample({1}), controller("b", true)), Succeeds());
  EXPECT_THAT(api.step("tank", sample({1}), controller("a")), Fails(grpc::FAILED_PRECONDITION, "tank"));
  EXPECT_TRUE(eventually([&] { return !api.list()->sessions(1).controlled(); })) << "the hold runs out";
  EXPECT_THAT(api.open("tank").opened, Succeeds());
}

TEST_F(Control, StepsAtOnceTakeTurns) {
  const auto run = [&] {
    for (int i = 0; i < 5; ++i) EXPECT_EQ(api.step("cart", endless_sample(0.005))->input_size(), 1);
  };
  std::vector<std::future<void>> callers(6);
  for (auto& caller : callers) caller = std::async(std::launch::async, run);
}

TEST_F(Control, AnUpdateTakesEffectBetweenSamplesAndKeepsTheLastInput) {
  Stream stream = api.open("valve");
  stream.step(sample({5}, {0}));
  v1::Plant quicker = valve();
  quicker.mutable_limits()->mutable_input_rate()->set_min(0, -0.3);
  ASSERT_THAT(api.update(quicker), Succeeds());
  const v1::Reply reply = stream.step(sample({4.45}));
  EXPECT_EQ(reply.revision(), 2);
  EXPECT_THAT(reply.input(), ElementsAre(DoubleNear(-0.4, 1e-9)));

  ASSERT_THAT(api.update(toy("valve")), Succeeds());
  EXPECT_THAT(stream.step(sample({4})), IsInvalid("state"));
  EXPECT_THAT(stream.step(sample(kToyState)), IsOptimal());
}

TEST_F(Control, EachReplyComesFromOneWholeRevision) {
  Stream stream = api.open("tank");
  constexpr int kLast = 20;
  const std::jthread updater([&] {
    for (int revision = 2; revision <= kLast; ++revision) {
      v1::Plant plant = tank();
      plant.mutable_setpoint()->add_values(revision - 1);
      EXPECT_THAT(api.update(plant), Succeeds());
    }
  });
  for (v1::Reply reply; reply.revision() < kLast;) {
    reply = stream.step(sample({0}));
    ASSERT_THAT(reply.target().output(), ElementsAre(DoubleNear(static_cast<double>(reply.revision()) - 1, 1e-9)));
  }
}

TEST_F(Control, DeletingASessionEndsItsStream) {
  Stream stream = api.open("tank");
  ASSERT_THAT(api.erase("tank"), Succeeds());
  EXPECT_THAT(stream.end(), Fails(grpc::NOT_FOUND, "deleted"));
}

TEST_F(Control, MetricsCountSamplesAndOutliveTheirSessions) {
  Stream stream = api.open("toy");
  const v1::Reply cold = stream.step(sample(kToyState));
  const v1::Reply warm = stream.step(sample({cold.states().values(2), cold.states().values(3)}));
  EXPECT_EQ(server.metric("clqr_streams"), 1);
  EXPECT_EQ(server.metric(R"(clqr_session_last_horizon_steps{session="toy"})"), warm.horizon());
  EXPECT_EQ(server.metric(R"(clqr_session_last_iterations{session="toy"})"), warm.iterations());
  EXPECT_EQ(server.metric(R"(clqr_session_last_status{session="toy",status="OPTIMAL"})"), 1);

  api.erase("toy");
  EXPECT_THAT(server.metrics(), Not(HasSubstr("toy")));
  EXPECT_EQ(server.metric("clqr_sessions"), 3);
  EXPECT_EQ(server.metric(R"(clqr_solves_total{status="OPTIMAL"})"), 2);
  EXPECT_EQ(server.metric(R"(clqr_solves_total{status="INFEASIBLE"})"), 0);
  EXPECT_EQ(server.metric(R"(clqr_solve_starts_total{start="cold"})"), 1);
  EXPECT_EQ(server.metric(R"(clqr_solve_starts_total{start="warm"})"), 1);
  EXPECT_EQ(server.metric("clqr_solve_iterations_sum"), cold.iterations() + warm.iterations());
  EXPECT_EQ(server.metric("clqr_solve_horizon_steps_sum"), cold.horizon() + warm.horizon());
  EXPECT_NEAR(*server.metric("clqr_solve_duration_seconds_sum"), cold.solve_seconds() + warm.solve_seconds(), 1e-9);
  EXPECT_EQ(server.metric(R"(clqr_calls_total{code="OK",method="DeleteSession"})"), 1);
}

}  // namespace
}  // namespace clqr::test
