// The commands that set a user up: a starter plant, the schema for an editor, and completion for a shell.
#include <fmt/format.h>

#include <memory>

#include "client/cli/commands/commands.h"
#include "client/cli/output/output.h"
#include "client/cli/output/schema.h"
#include "embedded_files.h"

namespace clqr::cli {

void add_init_command(Command& clqr) {
  Command command = clqr.subcommand("init", "Write a commented plant file to start from", "clqr init tank.yaml");
  const auto path = std::make_shared<std::string>("plant.yaml");
  command.optional_argument("FILE", *path, "A new file, or - for standard output. Default: plant.yaml");
  command.action([path] {
    OutputFile file(*path, OutputFile::Existing::kRefuse);
    file.write(kStarterPlant);
    file.flush();
    if (*path != "-") print(fmt::format("Wrote {0}. Put your model in it, then run: clqr check {0}\n", *path));
    return Exit::kDone;
  });
}

void add_schema_command(Command& clqr) {
  clqr.subcommand("schema", "Print the JSON Schema of the plant file, for editors", "clqr schema > plant.schema.json")
      .action([] {
        print(plant_schema(kPlantProto));
        return Exit::kDone;
      });
}

void add_completion_command(Command& clqr) {
  Command command = clqr.subcommand("completion", "Print a script that completes commands and flags in a shell",
                                    "source <(clqr completion bash)\nclqr completion fish | source");
  const auto shell = std::make_shared<std::string>();
  command.argument("SHELL", *shell, "bash, zsh or fish");
  command.action([clqr, shell] {
    print(clqr.completion(*shell));
    return Exit::kDone;
  });
}

}  // namespace clqr::cli
