#include <cmath>
#include <future>

#include "tests/server/api.h"

namespace clqr::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class Sessions : public testing::Test {
 protected:
  ServerProcess server;
  Api api{server};
};

TEST_F(Sessions, CreateReturnsTheRiccatiSolution) {
  const auto session = api.create(tank());
  ASSERT_THAT(session, Succeeds());
  // The positive root of b² P² + (1 − a² − b²) P − 1 = 0.
  const double linear = 1 - 0.81 - 0.25;
  const double p = (-linear + std::sqrt(linear * linear + 1)) / 0.5;
  const double k = -0.45 * p / (1 + 0.25 * p);
  EXPECT_THAT(session->design().p().values(), ElementsAre(DoubleNear(p, 1e-10)));
  EXPECT_THAT(session->design().k().values(), ElementsAre(DoubleNear(k, 1e-10)));
  EXPECT_NEAR(session->design().poles(0).real(), 0.9 + 0.5 * k, 1e-10);
  EXPECT_EQ(session->revision(), 1);
  EXPECT_EQ(session->plant().SerializeAsString(), tank().SerializeAsString());
  EXPECT_EQ(api.get("tank")->SerializeAsString(), session->SerializeAsString());
}

TEST_F(Sessions, MatricesTravelRowAfterRow) {
  EXPECT_THAT(api.create(toy())->design().model().a().values(), ElementsAre(1.1, 2, 0, 0.95));
}

TEST_F(Sessions, CreateCanBeRepeatedOnlyWithTheSamePlant) {
  ASSERT_THAT(api.create(tank()), Succeeds());
  v1::Plant same = tank();
  same.mutable_limits()->mutable_state();
  EXPECT_EQ(api.create(same)->revision(), 1);
  EXPECT_THAT(api.create(toy("tank")), Fails(grpc::ALREADY_EXISTS, "tank"));
  EXPECT_EQ(server.metric("clqr_sessions"), 1);
}

TEST_F(Sessions, ValidateOnlyNeedsNoNameAndStoresNothing) {
  EXPECT_EQ(api.create(toy(""), true)->design().k().values_size(), 2);
  EXPECT_THAT(api.create(toy(), true), Succeeds());
  EXPECT_THAT(api.names(), IsEmpty());
  EXPECT_EQ(server.metric("clqr_memory_bytes"), 0);
}

TEST_F(Sessions, AFaultyPlantIsRefusedByItsField) {
  const std::vector<std::pair<std::string, std::function<void(v1::Plant&)>>> faults{
      {"name", [](auto& plant) { plant.clear_name(); }},
      {"name", [](auto& plant) { plant.set_name("two\nlines"); }},
      {"name", [](auto& plant) { plant.set_name(std::string(201, 'n')); }},
      {"description", [](auto& plant) { plant.set_description(std::string(20'000, 'd')); }},
      {"model.time", [](auto& plant) { plant.mutable_model()->set_time(static_cast<v1::TimeBase>(7)); }},
      {"model.A", [](auto& plant) { plant.mutable_model()->mutable_a()->add_values(1); }},
      {"model.A", [](auto& plant) { plant.mutable_model()->mutable_a()->set_values(0, NAN); }},
      {"model.B", [](auto& plant) { *plant.mutable_model()->mutable_b() = matrix(1, 1, {1}); }},
      {"cost.Q", [](auto& plant) { *plant.mutable_cost()->mutable_q() = matrix(65536, 65536, {}); }},
      {"cost.cross", [](auto& plant) { *plant.mutable_cost()->mutable_cross() = matrix(2, 0, {}); }},
      {"limits.input", [](auto& plant) { plant.mutable_limits()->mutable_input()->set_min(0, 2); }},
      {"setpoint", [](auto& plant) { plant.mutable_setpoint()->add_free(true); }},
      {"solver.method", [](auto& plant) { plant.mutable_solver()->set_method(static_cast<v1::Method>(9)); }},
      {"solver.time_limit", [](auto& plant) { plant.mutable_solver()->set_time_limit(NAN); }},
  };
  for (const auto& [field, spoil] : faults) {
    v1::Plant plant = toy();
    spoil(plant);
    const auto result = api.create(plant);
    EXPECT_THAT(result, Fails(grpc::INVALID_ARGUMENT, field));
    EXPECT_THAT(result.error_message(), testing::StartsWith(field));
  }
  EXPECT_THAT(api.names(), IsEmpty());
}

TEST_F(Sessions, AFieldFromANewerClientIsRefusedAndNotIgnored) {
  v1::Plant plant = toy();
  v1::Limits::GetReflection()->MutableUnknownFields(plant.mutable_limits())->AddVarint(77, 1);
  EXPECT_THAT(api.create(plant), Fails(grpc::INVALID_ARGUMENT, "clqr.v1.Limits has a field numbered 77"));
}

TEST_F(Sessions, BytesThatAreNoRequestAreRefused) {
  const std::string method = "/clqr.v1.ControlService/GetSession";
  for (const char* bytes : {"\xff\xff\xff", "\x0a\x7fshort", "\x08\x01", "\x0a\x01\xff"}) {
    EXPECT_THAT(api.raw(method, {bytes}), Fails(grpc::INVALID_ARGUMENT, "not a valid"));
  }
  EXPECT_THAT(api.raw(method, {}), Fails(grpc::INVALID_ARGUMENT, "missing"));
}

TEST_F(Sessions, AMissingSessionIsNotFound) {
  EXPECT_THAT(api.get("ghost"), Fails(grpc::NOT_FOUND, "ghost"));
  EXPECT_THAT(api.update(toy("ghost")), Fails(grpc::NOT_FOUND, "ghost"));
  EXPECT_THAT(api.erase("ghost"), Fails(grpc::NOT_FOUND, "ghost"));
  EXPECT_THAT(api.step("ghost", sample({0})), Fails(grpc::NOT_FOUND, "ghost"));
  EXPECT_THAT(api.open("ghost").opened, Fails(grpc::NOT_FOUND, "ghost"));
}

TEST_F(Sessions, TheListSumsEachUp) {
  v1::Plant plant = toy();
  plant.set_description("unstable");
  api.create(plant);
  EXPECT_EQ(api.list()->sessions(0).ShortDebugString(),
            R"(name: "toy" description: "unstable" revision: 1 states: 2 inputs: 1)");
  const Stream stream = api.open("toy");
  EXPECT_TRUE(api.list()->sessions(0).controlled());
}

TEST_F(Sessions, AMaskReplacesItsFieldsAlone) {
  api.create(valve());
  v1::Plant change;
  change.set_name("valve");
  change.mutable_limits()->mutable_input()->add_max(2);
  change.mutable_setpoint()->add_values(1);
  change.set_description("not in the mask");
  const auto session = api.update(change, {"limits.input", "setpoint", "offset_free"});
  ASSERT_THAT(session, Succeeds());

  v1::Plant expected = valve();
  *expected.mutable_limits()->mutable_input() = change.limits().input();
  *expected.mutable_setpoint() = change.setpoint();
  expected.clear_offset_free();
  EXPECT_EQ(session->plant().DebugString(), expected.DebugString());
  EXPECT_EQ(session->revision(), 2);
}

TEST_F(Sessions, AnUpdateThatIsRefusedOrChangesNothingKeepsTheRevision) {
  const auto created = api.create(tank());
  v1::Plant faulty = tank();
  faulty.mutable_cost()->mutable_r()->set_values(0, -1);
  EXPECT_THAT(api.update(faulty), Fails(grpc::INVALID_ARGUMENT, "cost"));
  EXPECT_THAT(api.update(valve("tank"), {"limts"}), Fails(grpc::INVALID_ARGUMENT, "update_mask"));
  EXPECT_THAT(api.update(valve("tank"), {}, 2), Fails(grpc::ABORTED, "expected_revision"));
  EXPECT_THAT(api.update(tank(), {}, 1), Succeeds());
  EXPECT_EQ(api.get("tank")->SerializeAsString(), created->SerializeAsString());
}

TEST_F(Sessions, OneOfManyUpdatesOfARevisionWins) {
  api.create(tank());
  std::vector<std::future<grpc::StatusCode>> updates;
  for (int i = 0; i < 8; ++i) {
    v1::Plant plant = tank();
    plant.mutable_setpoint()->add_values(i);
    updates.push_back(std::async(std::launch::async, [this, plant] { return api.update(plant, {}, 1).error_code(); }));
  }
  EXPECT_EQ(std::ranges::count(updates, grpc::OK, [](auto& update) { return update.get(); }), 1);
  EXPECT_EQ(api.get("tank")->revision(), 2);
}

TEST_F(Sessions, SolveGivesAPlanThatFollowsTheModel) {
  const auto reply = api.solve(toy(), sample(kToyState));
  ASSERT_THAT(reply.value, IsOptimal());
  ASSERT_GT(reply->horizon(), 1);
  ASSERT_EQ(reply->inputs().rows(), reply->horizon());
  ASSERT_EQ(reply->states().values_size(), 2 * (reply->horizon() + 1));
  const auto& x = reply->states().values();
  for (int i = 0; i < reply->inputs().values_size(); ++i) {
    EXPECT_NEAR(x[2 * i + 2], 1.1 * x[2 * i] + 2 * x[2 * i + 1], 1e-9);
    EXPECT_NEAR(x[2 * i + 3], 0.95 * x[2 * i + 1] + 0.0787 * reply->inputs().values(i), 1e-9);
  }
  EXPECT_EQ(reply->revision(), 0);
  EXPECT_THAT(api.solve(toy(), sample({1})).value, IsInvalid("state"));
  EXPECT_EQ(server.metric("clqr_sessions"), 0);
}

TEST_F(Sessions, RepliesNameTheLimitsInTheWay) {
  v1::Plant plant = tank();
  plant.mutable_names()->add_state("level");
  plant.mutable_limits()->mutable_state()->add_max(10);
  plant.mutable_setpoint()->add_values(20);
  const auto reply = api.solve(plant, sample({30}));
  EXPECT_EQ(reply->status(), v1::STATUS_INFEASIBLE);
  EXPECT_THAT(reply->input(), ElementsAre(DoubleNear(-5, 1e-6)));
  const std::string limit = R"(kind: LIMIT_KIND_STATE name: "level" side: SIDE_MAX)";
  ASSERT_EQ(reply->violations_size(), 1);
  EXPECT_EQ(reply->violations(0).limit().ShortDebugString(), limit);
  EXPECT_NEAR(reply->violations(0).amount(), 0.9 * 30 - 2.5 - 10, 1e-5);
  EXPECT_FALSE(reply->target().reached());
  EXPECT_THAT(reply->target().ShortDebugString(), HasSubstr(limit));
}

}  // namespace
}  // namespace clqr::test
