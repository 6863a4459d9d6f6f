#include "client/cli/command.h"

#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <map>
#include <utility>

#include "client/cli/completion.h"
#include "client/cli/output/output.h"
#include "client/src/files/spelling.h"
#include "client/src/files/text.h"

namespace clqr::cli {

struct Command::Registry {
  std::map<const CLI::App*, std::function<Exit()>> actions;
  std::map<const CLI::Option*, Parser> parsers;
};

namespace {

std::string variable_of(const std::string& flag) {
  std::string variable = "CLQR_";
  for (const char c : flag.substr(2)) variable += c == '-' ? '_' : static_cast<char>(std::toupper(c));
  return variable;
}

std::string path_of(const CLI::App& app) {
  return app.get_parent() ? path_of(*app.get_parent()) + " " + app.get_name() : app.get_name();
}

std::vector<const CLI::App*> subcommands_of(const CLI::App& app) { return app.get_subcommands(nullptr); }

InputError unknown_word(const CLI::App& app, const std::string& typed) {
  const bool is_flag = typed.starts_with("--");
  const std::string word = typed.substr(0, is_flag ? typed.find('=') : std::string::npos);
  std::vector<std::string> known;
  for (const CLI::App* subcommand : subcommands_of(app)) known.push_back(subcommand->get_name());
  const bool is_command = !is_flag && !known.empty();
  if (is_flag) {
    known.clear();
    for (const CLI::Option* option : app.get_options()) known.push_back(option->get_name());
  }
  const auto nearest = nearest_word(word, std::vector<std::string_view>(known.begin(), known.end()));
  return InputError(fmt::format("{} {} {}: {}", path_of(app), is_command ? "has no command" : "does not take",
                                cited(word), nearest ? fmt::format("did you mean {}?", *nearest) : "see --help"));
}

// The innermost command on the command line. Throws InputError for a word that no command takes.
const CLI::App& chosen_command(const CLI::App& app) {
  for (const std::string& word : app.remaining()) {
    if (word != "--") throw unknown_word(app, word);
  }
  return app.get_subcommands().empty() ? app : chosen_command(*app.get_subcommands().front());
}

void read_flags(const CLI::App& command, const Command::Registry& registry) {
  for (const CLI::Option* option : command.get_options()) {
    const auto parser = registry.parsers.find(option);
    if (parser == registry.parsers.end()) continue;
    const std::string variable = variable_of(option->get_name());
    if (option->count() > 0) {
      parser->second(option->get_name(), option->results().back());
    } else if (const char* text = std::getenv(variable.c_str()); text && *text) {
      parser->second(variable, text);
    }
  }
}

void describe(const CLI::App& app, std::vector<CommandWords>& commands) {
  CommandWords words{path_of(app), {}, {}, {}};
  for (const CLI::App* subcommand : subcommands_of(app)) words.subcommands.push_back(subcommand->get_name());
  for (const CLI::Option* option : app.get_options()) {
    if (option->get_positional()) {
      words.argument = option->get_name();
    } else {
      words.flags.push_back({option->get_name(), option->get_expected() == 0 ? "" : option->get_type_name()});
    }
  }
  commands.push_back(std::move(words));
  for (const CLI::App* subcommand : subcommands_of(app)) describe(*subcommand, commands);
}

std::string footer(const std::string& example) {
  std::string text = example.find('\n') == std::string::npos ? "Example:\n" : "Examples:\n";
  for (const std::string_view line : split(example, '\n')) text += fmt::format("  {}\n", line);
  return text + "\nA flag can also be set by its variable: CLQR_SERVER for --server, and so on.";
}

std::uint64_t whole_number(const std::string& name, const std::string& text, std::uint64_t max) {
  const std::optional<std::uint64_t> value = parse_whole_number(text);
  if (value && *value <= max) return *value;
  throw InputError(fmt::format("{} must be a whole number from 0 to {}, not {}", name, max, cited(text)));
}

// The entries of "1,2", "1 2" or "[1, 2]".
std::vector<std::string> entries(std::string_view text) {
  text = trim(text);
  if (text.starts_with('[') && text.ends_with(']')) text = trim(text.substr(1, text.size() - 2));
  const char separator =
      text.find(';') != std::string_view::npos ? ';' : (text.find(',') != std::string_view::npos ? ',' : ' ');
  std::vector<std::string> result;
  for (const std::string_view entry : split(text, separator)) {
    if (separator != ' ' || !entry.empty()) result.emplace_back(trim(entry));
  }
  return result;
}

}  // namespace

Command Command::subcommand(const std::string& name, const std::string& summary, const std::string& example) {
  CLI::App& command = *app_.add_subcommand(name, summary)->footer(footer(example));
  command.get_help_ptr()->group("Flags");
  return {command, registry_};
}

void Command::argument(const std::string& name, std::string& value, const std::string& help) {
  optional_argument(name, value, help);
  app_.get_option(name)->required();
}

void Command::optional_argument(const std::string& name, std::string& value, const std::string& help) {
  app_.add_option(name, [&value](const CLI::results_t& texts) { return value = texts.back(), true; }, help);
}

void Command::flag(const std::string& name, bool& value, const std::string& help) {
  registry_.parsers[app_.add_flag(name, help)->group(heading_)] = [&value](const std::string& from,
                                                                           const std::string& text) {
    const auto is = [&](std::string_view word) { return same_word(text, word); };
    value = is("true") || is("1") || is("yes") || is("on");
    if (!value && !is("false") && !is("0") && !is("no") && !is("off")) {
      throw InputError(fmt::format("{} must be true or false, not {}", from, cited(text)));
    }
  };
}

void Command::on_option(const std::string& usage, const std::string& help, Parser parser) {
  const std::size_t space = usage.find(' ');
  CLI::Option* option = app_.add_option(usage.substr(0, space), CLI::callback_t{}, help);
  registry_.parsers[option->type_name(usage.substr(space + 1))->group(heading_)->take_last()] = std::move(parser);
}

bool Command::typed(const std::string& name) const { return app_.count(name) > 0; }

std::string Command::completion(const std::string& shell) const {
  std::vector<CommandWords> commands;
  describe(app_, commands);
  return completion_script(commands, shell);
}

void Command::action(std::function<Exit()> run) { registry_.actions[&app_] = std::move(run); }

void Command::parse(const std::string&, const std::string& text, std::string& value) { value = text; }

void Command::parse(const std::string& name, const std::string& text, double& value) {
  const std::optional<double> number = parse_number(text);
  if (!number || !std::isfinite(*number)) {
    throw InputError(fmt::format("{}: {} {}", name, cited(text), number ? "is not finite" : why_not_a_number(text)));
  }
  value = *number;
}

void Command::parse(const std::string& name, const std::string& text, std::uint32_t& value) {
  value = whole_number(name, text, std::numeric_limits<std::uint32_t>::max());
}

void Command::parse(const std::string& name, const std::string& text, std::uint64_t& value) {
  value = whole_number(name, text, std::numeric_limits<std::uint64_t>::max());
}

void Command::parse(const std::string& name, const std::string& text, std::vector<double>& value) {
  value.clear();
  for (const std::string& entry : entries(text)) parse(name, entry, value.emplace_back());
}

void Command::parse(const std::string& name, const std::string& text, std::vector<std::optional<double>>& value) {
  value.clear();
  for (const std::string& entry : entries(text)) {
    std::optional<double>& number = value.emplace_back();
    if (!same_word(entry, "null")) parse(name, entry, number.emplace());
  }
}

Exit run_command_line(int argc, char** argv, const std::function<void(Command&)>& declare) {
  CLI::App app("Optimal control within limits, with no horizon to tune.", "clqr");
  app.allow_extras()->require_subcommand(0, 1)->group("Commands");
  app.option_defaults()->group("Flags");
  app.set_help_flag("-h,--help", "Print this help");
  app.set_version_flag("--version", "clqr " CLQR_VERSION, "Print the version");
  app.footer(footer("clqr init plant.yaml\nclqr simulate plant.yaml --state=1,0 --plot run.html"));
  app.get_formatter()->column_width(30);
  for (const auto& [label, word] :
       {std::pair{"OPTIONS", "FLAGS"}, {"SUBCOMMAND", "COMMAND"}, {"Positionals", "Arguments"}, {"REQUIRED", ""}}) {
    app.get_formatter()->label(label, word);
  }
  Command::Registry registry;
  Command root(app, registry);
  declare(root);

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return Exit::kDone;
  } catch (const CLI::ParseError& error) {
    throw InputError(fmt::format("{}: see {} --help", error.what(), path_of(chosen_command(app))));
  }
  const CLI::App& command = chosen_command(app);
  const auto action = registry.actions.find(&command);
  if (action == registry.actions.end()) {
    print_error(command.help(command.get_parent() ? path_of(*command.get_parent()) : ""));
    return Exit::kBadInput;
  }
  read_flags(command, registry);
  return action->second();
}

}  // namespace clqr::cli
