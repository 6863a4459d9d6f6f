#include "client/cli/commands/commands.h"
#include "client/cli/connection.h"
#include "client/cli/output/design.h"
#include "client/cli/output/output.h"
#include "client/cli/plot/step_figure.h"

namespace clqr::cli {
namespace {

struct CheckFlags {
  std::string plant, plot;
  bool json = false;
  ConnectionFlags connection;
};

Exit check(const CheckFlags& flags) {
  if (!flags.plot.empty()) check_plot_path(flags.plot);
  const client::PlantFile file = client::read_plant_file(flags.plant);
  const Connection connection(flags.connection, Fallback::kInProcess);
  const v1::Session session = with_lines_of(file, [&] { return connection.client().validate(file.plant); });
  print(flags.json ? design_as_json(session) : design_as_text(session));
  if (!flags.plot.empty()) save_plot(flags.plot, step_figure(session), design_as_text(session));
  return Exit::kDone;
}

}  // namespace

void add_check_command(Command& clqr) {
  Command command = clqr.subcommand("check", "Validate a plant file and show its design and target",
                                    "clqr check examples/column.yaml --plot steps.html");
  const auto flags = std::make_shared<CheckFlags>();
  command.argument("PLANT", flags->plant, "The plant file, or - for standard input");
  command.option("--plot FILE", flags->plot, "Draw the model's step responses, as .svg or .html");
  command.flag("--json", flags->json, "Print JSON");
  flags->connection.add_to(command);
  command.action([flags] { return check(*flags); });
}

}  // namespace clqr::cli
