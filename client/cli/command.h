#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace clqr::cli {

// The exit codes of every command.
enum class Exit { kDone = 0, kMissed = 1, kBadInput = 2, kNoService = 3 };

// Declares a command and its flags. It keeps CLI11, which is slow to compile, in one file, gives each flag --a-b the
// variable CLQR_A_B, and reads numbers as plant files do. The bound values must live until the action has run: let the
// action hold them by a shared pointer.
class Command {
 public:
  struct Registry;
  Command(CLI::App& app, Registry& registry) : app_(app), registry_(registry) {}

  // `example` ends the help: one or more whole command lines.
  Command subcommand(const std::string& name, const std::string& summary, const std::string& example);

  // A positional argument, named in capitals.
  void argument(const std::string& name, std::string& value, const std::string& help);
  void optional_argument(const std::string& name, std::string& value, const std::string& help);

  void flag(const std::string& name, bool& value, const std::string& help);

  // `usage` is the flag and a word for its value, such as "--rate HZ"; shells complete FILE as a path, and a|b as those
  // words. T is std::string, double (finite), std::uint32_t, std::uint64_t, or a vector of doubles (separated by
  // commas) or of optional ones (where "null" gives none).
  template <class T>
  void option(const std::string& usage, T& value, const std::string& help) {
    on_option(usage, help, [&value](const std::string& name, const std::string& text) { parse(name, text, value); });
  }
  template <class T>
  void option(const std::string& usage, std::optional<T>& value, const std::string& help) {
    on_option(usage, help,
              [&value](const std::string& name, const std::string& text) { parse(name, text, value.emplace()); });
  }

  // Lists the flags that follow under a heading of their own in the help.
  void heading(const std::string& title) { heading_ = title; }

  // Whether the flag is on the command line itself, and not only in the environment. A copy of the command may be asked
  // while the action runs.
  bool typed(const std::string& name) const;

  // A script that completes every command and flag, for bash, zsh or fish.
  std::string completion(const std::string& shell) const;

  // What the command does. It may throw InputError (exit code 2) or the client library's errors (2 or 3).
  void action(std::function<Exit()> run);

 private:
  using Parser = std::function<void(const std::string& name, const std::string& text)>;
  void on_option(const std::string& usage, const std::string& help, Parser parser);

  static void parse(const std::string& name, const std::string& text, std::string& value);
  static void parse(const std::string& name, const std::string& text, double& value);
  static void parse(const std::string& name, const std::string& text, std::uint32_t& value);
  static void parse(const std::string& name, const std::string& text, std::uint64_t& value);
  static void parse(const std::string& name, const std::string& text, std::vector<double>& value);
  static void parse(const std::string& name, const std::string& text, std::vector<std::optional<double>>& value);

  CLI::App& app_;
  Registry& registry_;
  std::string heading_ = "Flags";
};

// Parses the command line against the commands that `declare` adds, and runs the chosen one. Help and the version are
// printed here. Throws InputError for a faulty command line.
Exit run_command_line(int argc, char** argv, const std::function<void(Command&)>& declare);

}  // namespace clqr::cli
