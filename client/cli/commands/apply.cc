#include <fmt/format.h>

#include "client/cli/commands/commands.h"
#include "client/cli/connection.h"
#include "client/cli/output/output.h"
#include "client/src/files/json_writer.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

struct ApplyFlags {
  std::string plant;
  std::optional<std::uint64_t> expected_revision;
  bool json = false;
  ConnectionFlags connection;
};

struct Outcome {
  std::string_view result;
  std::uint64_t revision;
};

std::optional<std::uint64_t> revision_of(const client::Client& client, const std::string& name) {
  try {
    return client.get_session_without_design(name).revision();
  } catch (const client::Error& error) {
    if (error.code() == grpc::StatusCode::DATA_LOSS) return 0;  // No revision, and an update mends it.
    if (error.code() != grpc::StatusCode::NOT_FOUND) throw;
    return std::nullopt;
  }
}

Outcome create_or_update(const client::Client& client, const v1::Plant& plant, std::optional<std::uint64_t> expected) {
  const std::optional<std::uint64_t> before = expected ? expected : revision_of(client, plant.name());
  if (!before) {
    try {
      return {"created", client.create_session(plant).revision()};
    } catch (const client::Error& error) {
      if (error.code() != grpc::StatusCode::ALREADY_EXISTS) throw;  // Or else another caller has just created it.
    }
  }
  const std::uint64_t after = client.update_session(plant, {}, expected).revision();
  return {after == before ? "unchanged" : "updated", after};
}

Exit apply(const ApplyFlags& flags) {
  const client::PlantFile file = client::read_plant_file(flags.plant);
  const Connection connection(flags.connection, Fallback::kLocalServer);
  const Outcome outcome =
      with_lines_of(file, [&] { return create_or_update(connection.client(), file.plant, flags.expected_revision); });
  if (flags.json) {
    JsonWriter json;
    json.begin_object().field("name", file.plant.name()).field("result", outcome.result);
    print(json.field("revision", outcome.revision).end_object().text() + '\n');
  } else {
    print(fmt::format("{}: {}, revision {}\n", printable(file.plant.name()), outcome.result, outcome.revision));
  }
  return Exit::kDone;
}

}  // namespace

void add_apply_command(Command& clqr) {
  Command command = clqr.subcommand("apply", "Create the plant's session on a server, or update it while it runs",
                                    "clqr apply examples/quadruple-tank.yaml --server 127.0.0.1:50051");
  const auto flags = std::make_shared<ApplyFlags>();
  command.argument("PLANT", flags->plant, "The plant file, or - for standard input");
  command.option("--expected-revision N", flags->expected_revision, "Update only if the session has this revision");
  command.flag("--json", flags->json, "Print JSON");
  flags->connection.add_to(command);
  command.action([flags] { return cli::apply(*flags); });
}

}  // namespace clqr::cli
