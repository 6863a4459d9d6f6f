#pragma once

#include <string>
#include <vector>

namespace clqr::cli {

// What may follow a command.
struct CommandWords {
  struct Flag {
    std::string name;   // "--plot"
    std::string value;  // "FILE", "auto|afbs", or empty if it takes none.
  };

  std::string path;  // "clqr sessions get"
  std::vector<std::string> subcommands;
  std::vector<Flag> flags;
  std::string argument;  // "PLANT", or empty if it takes none.
};

// Throws InputError unless the shell is bash, zsh or fish.
std::string completion_script(const std::vector<CommandWords>& commands, const std::string& shell);

}  // namespace clqr::cli
