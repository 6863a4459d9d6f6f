#include "client/cli/completion.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

bool is_path(const std::string& value) { return value == "FILE" || value == "PLANT"; }

// The words that a value may be, separated by spaces.
std::string choices(std::string value) {
  if (value == "SHELL") return "bash zsh fish";
  if (value.find('|') == std::string::npos) return "";
  std::ranges::replace(value, '|', ' ');
  return value;
}

std::string words_after(const CommandWords& command) {
  return command.subcommands.empty() ? choices(command.argument)
                                     : fmt::format("{}", fmt::join(command.subcommands, " "));
}

std::string bash_script(const std::vector<CommandWords>& commands) {
  std::vector<std::string> paths;
  std::string values;
  std::string words;
  for (const CommandWords& command : commands) {
    paths.push_back(fmt::format("\"{}\"", command.path));
    std::vector<std::string> flags;
    for (const auto& [name, value] : command.flags) {
      flags.push_back(name);
      if (value.empty()) continue;
      values += fmt::format("    \"{} {}\") words=\"{}\" ;;\n", command.path, name, choices(value));
    }
    words += fmt::format("    \"{} \"*) [[ $current == -* ]] && words=\"{}\" || words=\"{}\" ;;\n", command.path,
                         fmt::join(flags, " "), words_after(command));
  }
  // The longest path must be tried first. With no words to offer, the shell falls back on file names.
  std::vector<std::string_view> lines = split(words, '\n');
  lines.pop_back();
  std::ranges::reverse(lines);
  return fmt::format(R"(_clqr() {{
  local command=clqr current=${{COMP_WORDS[COMP_CWORD]}} before=${{COMP_WORDS[COMP_CWORD-1]}} words i
  [[ $before == = ]] && before=${{COMP_WORDS[COMP_CWORD-2]}}
  [[ $current == = ]] && current=
  for ((i = 1; i < COMP_CWORD; i++)); do
    case "$command ${{COMP_WORDS[i]}}" in {}) command+=" ${{COMP_WORDS[i]}}" ;; esac
  done
  case "$command $before" in
{}{}
  esac
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}}
complete -o default -F _clqr clqr
)",
                     fmt::join(paths, "|"), values, fmt::join(lines, "\n"));
}

std::string fish_script(const std::vector<CommandWords>& commands) {
  std::string script = "complete -c clqr -f\n";
  for (const CommandWords& command : commands) {
    const std::vector<std::string_view> path = split(command.path, ' ');
    std::vector<std::string> tests;
    for (std::size_t i = 1; i < path.size(); ++i)
      tests.push_back(fmt::format("__fish_seen_subcommand_from {}", path[i]));
    if (!command.subcommands.empty()) tests.push_back("not __fish_seen_subcommand_from " + words_after(command));
    const std::string start = fmt::format("complete -c clqr -n '{}'", fmt::join(tests, "; and "));
    script +=
        fmt::format("{} {}\n", start, is_path(command.argument) ? "-F" : fmt::format("-a '{}'", words_after(command)));
    for (const auto& [name, value] : command.flags) {
      const std::string takes = is_path(value) ? " -r -F" : fmt::format(" -x -a '{}'", choices(value));
      script += fmt::format("{} -l {}{}\n", start, name.substr(2), value.empty() ? "" : takes);
    }
  }
  return script;
}

}  // namespace

std::string completion_script(const std::vector<CommandWords>& commands, const std::string& shell) {
  if (same_word(shell, "bash")) return bash_script(commands);
  if (same_word(shell, "zsh")) return "autoload -U +X bashcompinit && bashcompinit\n" + bash_script(commands);
  if (same_word(shell, "fish")) return fish_script(commands);
  throw InputError(fmt::format("the shell must be bash, zsh or fish, not {}", cited(shell)));
}

}  // namespace clqr::cli
