#include "client/cli/commands/commands.h"
#include "client/cli/connection.h"
#include "client/cli/output/design.h"
#include "client/cli/output/output.h"

namespace clqr::cli {
namespace {

struct Flags {
  std::string plant;
  bool json = false;
  ConnectionFlags connection;
};

Exit check(const Flags& flags) {
  const client::PlantFile file = client::read_plant_file(flags.plant);
  const Connection connection(flags.connection, Fallback::kInProcess);
  const v1::Session session = with_lines_of(file, [&] { return connection.client().validate(file.plant); });
  print(flags.json ? design_as_json(session) : design_as_text(session));
  return Exit::kDone;
}

}  // namespace

void add_check_command(Command& clqr) {
  Command command =
      clqr.subcommand("check", "Validate a plant file and show its design and target", "clqr check examples/toy.yaml");
  const auto flags = std::make_shared<Flags>();
  command.argument("PLANT", flags->plant, "The plant file, or - for standard input");
  command.flag("--json", flags->json, "Print JSON");
  flags->connection.add_to(command);
  command.action([flags] { return check(*flags); });
}

}  // namespace clqr::cli
