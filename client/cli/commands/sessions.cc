#include <fmt/format.h>

#include "client/cli/commands/commands.h"
#include "client/cli/connection.h"
#include "client/cli/output/message_json.h"
#include "client/cli/output/output.h"
#include "client/cli/output/table.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

struct SessionsFlags {
  std::string name;
  bool json = false;
  ConnectionFlags connection;
};

std::string as_json(const std::vector<v1::SessionSummary>& sessions) {
  JsonWriter json;
  json.begin_list();
  for (const v1::SessionSummary& session : sessions) write_message(json, session);
  return json.end_list().text() + '\n';
}

std::string as_text(const std::vector<v1::SessionSummary>& sessions) {
  if (sessions.empty()) return "There are no sessions. `clqr apply PLANT` creates one.\n";
  Table table({"name", "revision", "states", "inputs", "controlled"});
  for (const v1::SessionSummary& s : sessions) {
    table.add({s.name(), std::to_string(s.revision()), std::to_string(s.states()), std::to_string(s.inputs()),
               s.controlled() ? "yes" : "no"});
  }
  return table.text();
}

void list(const client::Client& client, const SessionsFlags& flags) {
  const std::vector<v1::SessionSummary> sessions = client.list_sessions();
  print(flags.json ? as_json(sessions) : as_text(sessions));
}

void get(const client::Client& client, const SessionsFlags& flags) {
  const v1::Session session = client.get_session_without_design(flags.name);
  print(flags.json ? client::plant_as_json(session.plant())
                   : fmt::format("# revision {}\n{}", session.revision(), client::plant_as_yaml(session.plant())));
}

void remove(const client::Client& client, const SessionsFlags& flags) {
  client.delete_session(flags.name);
  JsonWriter json;
  json.begin_object().field("name", flags.name).field("result", "deleted").end_object();
  print((flags.json ? json.text() : printable(flags.name) + ": deleted") + '\n');
}

enum class Takes { kNothing, kName };

void add(Command command, Takes takes, void (*call)(const client::Client&, const SessionsFlags&)) {
  const auto flags = std::make_shared<SessionsFlags>();
  if (takes == Takes::kName) command.argument("NAME", flags->name, "The session");
  command.flag("--json", flags->json, "Print JSON");
  flags->connection.add_to(command);
  command.action([flags, call] {
    call(Connection(flags->connection, Fallback::kLocalServer).client(), *flags);
    return Exit::kDone;
  });
}

}  // namespace

void add_sessions_command(Command& clqr) {
  Command sessions = clqr.subcommand("sessions", "List, get or delete a server's sessions", "clqr sessions list");
  add(sessions.subcommand("list", "List the sessions", "clqr sessions list --server 127.0.0.1:50051"), Takes::kNothing,
      list);
  add(sessions.subcommand("get", "Print a session as a plant file that apply takes back",
                          "clqr sessions get tank > tank.yaml"),
      Takes::kName, get);
  add(sessions.subcommand("delete", "Delete a session, and end its stream", "clqr sessions delete tank"), Takes::kName,
      remove);
}

}  // namespace clqr::cli
