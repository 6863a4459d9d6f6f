#include <filesystem>

#include "tests/server/api.h"
#include "tests/support/certificates.h"

namespace clqr::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::Pair;

constexpr const char* kTokens = R"(
- {name: viewer, token: secret-of-the-viewer, role: read}
- {name: plc, token: secret-of-the-controller, role: control}
- {name: engineer, token: secret-of-the-engineer, role: admin}
- name: line-2
  token: secret-of-the-second-line
  role: admin
  sessions: [toy, "line2/*"]
)";

constexpr std::array kTokenByRole{"secret-of-the-viewer", "secret-of-the-controller", "secret-of-the-engineer"};
constexpr const char* kAdmin = kTokenByRole[2];
constexpr const char* kNarrow = "secret-of-the-second-line";

struct Attempt {
  std::string method;
  std::size_t role;  // The least that may make it.
  bool names_tank;
  std::function<grpc::Status(const Api&)> make;
};

// In an order in which each succeeds, given the session "tank".
const std::vector<Attempt> kAttempts{
    {"CreateSession", 2, true, [](const Api& api) { return api.create(tank()); }},
    {"CreateSession", 1, false, [](const Api& api) { return api.create(tank(), true); }},
    {"GetSession", 0, true, [](const Api& api) { return api.get("tank"); }},
    {"ListSessions", 0, false, [](const Api& api) { return api.list(); }},
    {"UpdateSession", 2, true, [](const Api& api) { return api.update(tank()); }},
    {"Control", 1, true, [](const Api& api) { return api.open("tank").close(); }},
    {"Control", 1, false, [](const Api& api) { return api.open(tank()).close(); }},
    {"Step", 1, true, [](const Api& api) { return api.step("tank", sample({1})); }},
    {"Solve", 1, false, [](const Api& api) { return api.solve(tank(), sample({1})); }},
    {"DeleteSession", 2, true, [](const Api& api) { return api.erase("tank"); }},
};

class Tokens : public testing::Test {
 protected:
  void SetUp() override { ASSERT_THAT(Api(server, kAdmin).create(tank()), Succeeds()); }

  std::string written() const {
    write_file(file, kTokens);
    return file;
  }

  TemporaryFolder folder;
  std::string file = folder / "tokens.yaml";
  ServerProcess server{{"--tokens=" + written()}};
};

TEST(Attempts, CoverEveryMethod) {
  const auto& service = *v1::Session::descriptor()->file()->service(0);
  for (int i = 0; i < service.method_count(); ++i) {
    EXPECT_THAT(kAttempts, testing::Contains(testing::Field(&Attempt::method, service.method(i)->name())));
  }
}

TEST_F(Tokens, EveryCallNeedsAKnownOne) {
  for (const char* token : {"", "secret-of-the-enginee", "secret-of-the-engineers", "engineer"}) {
    const Api api(server, token);
    for (const Attempt& attempt : kAttempts) {
      EXPECT_THAT(attempt.make(api), Fails(grpc::UNAUTHENTICATED, "token")) << attempt.method;
    }
  }
  server.stop();
  EXPECT_THAT(server.log(), AllOf(HasSubstr("call refused"), Not(HasSubstr("secret"))));
}

TEST_F(Tokens, ReflectionNeedsOneOfAnyRole) {
  const std::string list_services{'\x3a', '\0'};
  for (const std::string version : {"v1", "v1alpha"}) {
    const std::string method = "/grpc.reflection." + version + ".ServerReflection/ServerReflectionInfo";
    EXPECT_THAT(Api(server).raw(method, {list_services}), Fails(grpc::UNAUTHENTICATED, "token"));
    EXPECT_THAT(Api(server, "engineer").raw(method, {list_services}), Fails(grpc::UNAUTHENTICATED, "token"));
    EXPECT_THAT(Api(server, kTokenByRole[0]).raw(method, {list_services}).value, ElementsAre(HasSubstr("clqr.v1")));
  }
}

TEST_F(Tokens, HealthNeedsNoneAndTakesNothingInFromThoseWithout) {
  const Api stranger(server);
  for (const char* method : {"/grpc.health.v1.Health/Check", "/grpc.health.v1.Health/Watch"}) {
    EXPECT_THAT(stranger.raw(method, {""}).value, ElementsAre("\x08\x01")) << method;
  }
  const std::string flood(100'000'000, 'x');  // NOLINT(bugprone-string-constructor): it is meant to be large.
  const double before = server.peak_bytes();
  for (const char* method :
       {"/grpc.health.v1.Health/Check", "/no.Such/Method", "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
        "/clqr.v1.ControlService/Solve"}) {
    stranger.raw(method, {flood});
    EXPECT_LT(server.peak_bytes() - before, flood.size() / 2) << method;
  }
}

TEST_F(Tokens, EveryCallNeedsItsRole) {
  for (std::size_t role = 0; role < kTokenByRole.size(); ++role) {
    const Api api(server, kTokenByRole.at(role));
    for (const Attempt& attempt : kAttempts) {
      EXPECT_EQ(attempt.make(api).error_code(), role >= attempt.role ? grpc::OK : grpc::PERMISSION_DENIED)
          << attempt.method << " with role " << role;
    }
  }
}

TEST_F(Tokens, CanBeNarrowedToNames) {
  const Api api(server, kNarrow);
  for (const Attempt& attempt : kAttempts) {
    EXPECT_EQ(attempt.make(api).error_code(), attempt.names_tank ? grpc::PERMISSION_DENIED : grpc::OK)
        << attempt.method;
  }
  for (const char* name : {"toys", "line2", "a/line2/"}) {
    EXPECT_THAT(api.get(name), Fails(grpc::PERMISSION_DENIED, name));
  }
  for (int i = 0; i < 150; ++i) Api(server, kAdmin).create(tank("other" + std::to_string(i)));
  for (const char* name : {"toy", "line2/a", "line2/b"}) EXPECT_THAT(api.create(tank(name)), Succeeds());
  EXPECT_THAT(api.names(2), ElementsAre("line2/a", "line2/b", "toy"));
}

TEST_F(Tokens, ChangesAreLoggedWithWhoMadeThem) {
  const Api api(server, kAdmin);
  api.update(valve("tank"));
  api.erase("tank");
  EXPECT_TRUE(logs(server, R"(session deleted session="tank" by="engineer at )"));
  EXPECT_THAT(server.log(), AllOf(HasSubstr(R"(session created session="tank" revision="1" by="engineer at )"),
                                  HasSubstr(R"(session updated session="tank" revision="2" by="engineer at )")));
}

TEST_F(Tokens, ReloadAndEndTheStreamsOfThoseWithdrawn) {
  Api(server, kAdmin).create(toy());
  Stream kept = Api(server, kAdmin).open("tank");
  Stream narrowed = Api(server, kNarrow).open("toy");
  Stream withdrawn = Api(server, kTokenByRole[1]).open(tank());

  write_file(file, "- secret-in-the-wrong-place");
  ASSERT_TRUE(logs(server, "tokens not reloaded"));
  EXPECT_THAT(Api(server, kTokenByRole[1]).list(), Succeeds());

  write_file(file, R"([{name: engineer, token: secret-of-the-engineer, role: admin},
                       {name: line-2, token: secret-of-the-second-line, role: admin, sessions: ["line2/*"]},
                       {name: new, token: secret-of-the-newcomer, role: read}])");
  EXPECT_THAT(withdrawn.end(), Fails(grpc::UNAUTHENTICATED, "token"));
  EXPECT_THAT(narrowed.end(), Fails(grpc::PERMISSION_DENIED, "toy"));
  EXPECT_THAT(kept.step(sample({1})), IsOptimal());
  EXPECT_THAT(Api(server, "secret-of-the-newcomer").list(), Succeeds());
  EXPECT_THAT(server.log(), Not(HasSubstr("secret")));
}

TEST(TokenFile, AFaultIsNamedByItsLineAndQuotesNothing) {
  const std::string good = "- {name: a, token: secret-0123456789, role: read}\n";
  const std::vector<std::pair<std::string, std::string>> faults{
      {"", ":1: the file is empty"},
      {"secret-0123456789", ":1: the file must be a list"},
      {good + "- {name: b, token: secret, role: read}", ":2: token must be 16"},
      {good + "- {name: b, token: secret-9876543210}", ":2: role is missing"},
      {good + "- {name: b, token: secret-9876543210, role: secret}", ":2: role must be"},
      {good + "- {name: b, secret-9876543210, role: read}", ":2: the keys are"},
      {good + "- {name: b, token: secret-9876543210, role: read, role: admin}", ":2: role is given twice"},
      {good + "- {name: b, token: secret-9876543210, role: read, sessions: []}", ":2: sessions is empty"},
      {good + good, ":2: token is the same"},
      {good + "- {name: 'secret", ":2: this is not valid YAML"},
      {good + "---\n" + good, ":2: the file must hold one list"},
  };
  const TemporaryFolder folder;
  for (const auto& [text, words] : faults) {
    write_file(folder / "tokens.yaml", text);
    EXPECT_THAT(failed_start({"--tokens=" + folder / "tokens.yaml"}),
                Pair(1, AllOf(HasSubstr("tokens.yaml" + words), Not(HasSubstr("secret")))));
  }
  EXPECT_THAT(failed_start({"--tokens=" + folder / "missing"}), Pair(1, HasSubstr("cannot be read")));
}

class Tls : public testing::Test {
 protected:
  static std::shared_ptr<grpc::ChannelCredentials> trusting(const Authority& trusted, const Identity& client = {}) {
    return grpc::SslCredentials(
        {read_file(trusted.certificate()), read_file(client.key), read_file(client.certificate)});
  }

  std::vector<std::string> flags(const std::vector<std::string>& more = {}) const {
    std::vector<std::string> all{"--tls-cert=" + identity.certificate, "--tls-key=" + identity.key};
    all.insert(all.end(), more.begin(), more.end());
    return all;
  }

  Authority authority;
  Authority stranger;
  Identity identity = authority.issue("server");
};

TEST_F(Tls, IsRequiredOnceSet) {
  const ServerProcess server(flags());
  EXPECT_THAT(Api(server, "", trusting(authority)).list(), Succeeds());
  EXPECT_EQ(Api(server, "", trusting(stranger)).list().error_code(), grpc::UNAVAILABLE);
  EXPECT_EQ(Api(server).list().error_code(), grpc::UNAVAILABLE);
}

TEST_F(Tls, MutualLetsInOnlyTheAuthoritysClients) {
  const ServerProcess server(flags({"--tls-client-ca=" + authority.certificate()}));
  for (const Identity& client : {Identity{}, stranger.issue("plc")}) {
    const Api api(server, "", trusting(authority, client));
    for (const Attempt& attempt : kAttempts) EXPECT_EQ(attempt.make(api).error_code(), grpc::UNAVAILABLE);
  }
  const Api api(server, "", trusting(authority, authority.issue("plc")));
  for (const Attempt& attempt : kAttempts) EXPECT_THAT(attempt.make(api), Succeeds()) << attempt.method;
  EXPECT_TRUE(logs(server, R"(session deleted session="tank" by="plc at )"));
}

TEST_F(Tls, MutualWithTokensNeedsBoth) {
  const TemporaryFolder folder;
  write_file(folder / "tokens.yaml", kTokens);
  const ServerProcess server(
      flags({"--tls-client-ca=" + authority.certificate(), "--tokens=" + folder / "tokens.yaml"}));
  const auto certified = trusting(authority, authority.issue("plc"));
  EXPECT_THAT(Api(server, kAdmin, certified).list(), Succeeds());
  EXPECT_EQ(Api(server, "", certified).list().error_code(), grpc::UNAUTHENTICATED);
  EXPECT_EQ(Api(server, kAdmin, trusting(authority)).list().error_code(), grpc::UNAVAILABLE);
}

TEST_F(Tls, CertificatesReloadWholeAndLeaveStreamsOpen) {
  const TemporaryFolder folder;
  write_file(folder / "clients.crt", read_file(authority.certificate()));
  const ServerProcess server(flags({"--tls-client-ca=" + folder / "clients.crt"}));
  const Identity old_client = authority.issue("old");
  Stream stream = Api(server, "", trusting(authority, old_client)).open(tank());

  const Identity renewed = stranger.issue("server");
  write_file(identity.certificate, read_file(renewed.certificate));
  ASSERT_TRUE(logs(server, "is not the key of"));
  EXPECT_THAT(Api(server, "", trusting(authority, old_client)).list(), Succeeds());

  write_file(folder / "clients.crt", read_file(stranger.certificate()));
  write_file(identity.key, read_file(renewed.key));
  const auto new_client = trusting(stranger, stranger.issue("new"));
  EXPECT_TRUE(eventually([&] { return Api(server, "", new_client).list().ok(); }));
  EXPECT_EQ(Api(server, "", trusting(stranger, old_client)).list().error_code(), grpc::UNAVAILABLE);
  EXPECT_THAT(stream.step(sample({1})), IsOptimal());
}

TEST_F(Tls, FaultyFilesStopTheStart) {
  EXPECT_THAT(failed_start({"--tls-cert=" + identity.key, "--tls-key=" + identity.key}),
              Pair(1, AllOf(HasSubstr("no PEM certificate"), Not(HasSubstr("PRIVATE")))));
  EXPECT_THAT(failed_start({"--tls-cert=" + identity.certificate, "--tls-key=" + identity.certificate}),
              Pair(1, HasSubstr("no unencrypted PEM key")));
  EXPECT_THAT(failed_start(flags({"--tls-client-ca=" + identity.key})), Pair(1, HasSubstr("no PEM certificate")));
}

// The store is one that cannot be opened, so a server that gets past the guard stops before it listens.
TEST_F(Tls, ListeningBeyondLoopbackNeedsItAndAuthenticationOrAFlag) {
  const TemporaryFolder folder;
  write_file(folder / "tokens.yaml", kTokens);
  const std::string tokens = "--tokens=" + folder / "tokens.yaml";
  const auto start = [&](std::vector<std::string> words, const std::string& host = "0.0.0.0") {
    words.insert(words.end(), {"--listen=" + host + ":0", "--store=" + folder / "no/such.db"});
    return failed_start(words);
  };
  const auto guarded = Pair(2, HasSubstr("--allow-insecure"));
  const auto let_through = Pair(1, HasSubstr("such.db"));
  EXPECT_THAT(start({}), guarded);
  EXPECT_THAT(start({}, "[::]"), guarded);
  EXPECT_THAT(start({tokens}), guarded);
  EXPECT_THAT(start(flags()), guarded);
  EXPECT_THAT(start({"--allow-insecure=false"}), guarded);
  EXPECT_THAT(start({"--allow-insecure"}), let_through);
  EXPECT_THAT(start(flags({tokens})), let_through);
  EXPECT_THAT(start(flags({"--tls-client-ca=" + authority.certificate()})), let_through);
  for (const char* host : {"localhost", "127.0.0.2", "[::1]"}) EXPECT_THAT(start({}, host), let_through);
}

}  // namespace
}  // namespace clqr::test
