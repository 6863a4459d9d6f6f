#include <fmt/format.h>

#include <cstdlib>

#include "client/cli/commands/commands.h"
#include "client/cli/load/load.h"
#include "client/cli/output/output.h"
#include "client/src/files/text.h"
#include "clqr/client/error.h"
#include "clqr/server/library_logs.h"

namespace clqr::cli {
namespace {

void declare_commands(Command& clqr) {
  add_init_command(clqr);
  add_check_command(clqr);
  add_solve_command(clqr);
  add_simulate_command(clqr);
  add_stream_command(clqr);
  add_load_command(clqr);
  add_apply_command(clqr);
  add_sessions_command(clqr);
  add_schema_command(clqr);
  add_completion_command(clqr);
}

Exit report(Exit code, std::string_view message, std::string_view advice = {}) {
  print_error(fmt::format("{}\n{}", printable(message), advice));
  return code;
}

std::string_view advice_if_unavailable(std::string_view message) {
  // The server's own refusals end by saying what to do.
  if (message.ends_with(" again")) return {};
  // All that gRPC says when it cannot set TLS up.
  if (message.starts_with("empty address list")) {
    return "Check that the TLS files are whole, and that --client-key belongs to --client-cert.\n";
  }
  return "Check that clqr-server is running, and that --server and the TLS flags match it.\n";
}

Exit report(const client::Error& error) {
  switch (error.code()) {
    case grpc::StatusCode::INVALID_ARGUMENT:
    case grpc::StatusCode::NOT_FOUND:
      return report(Exit::kBadInput, error.what());
    case grpc::StatusCode::UNAVAILABLE:
      return report(Exit::kNoService, error.what(), advice_if_unavailable(error.what()));
    case grpc::StatusCode::UNAUTHENTICATED:
      return report(Exit::kNoService, error.what(), "Give a token with --token-file or CLQR_TOKEN.\n");
    case grpc::StatusCode::FAILED_PRECONDITION:
      return report(Exit::kNoService, error.what(),
                    "To replace the controller that holds a session, add --take-over.\n");
    default:
      return report(Exit::kNoService, error.what());
  }
}

Exit run(int argc, char** argv) {
  // Whatever these libraries log also fails a call, which is reported once and more clearly.
  if (!std::getenv("GRPC_VERBOSITY")) server::divert_library_logs([](std::string_view, std::string_view) {});
  try {
    return run_command_line(argc, argv, declare_commands);
  } catch (const client::Error& error) {
    return report(error);
  } catch (const std::exception& error) {
    return report(Exit::kBadInput, error.what());
  }
}

}  // namespace
}  // namespace clqr::cli

int main(int argc, char** argv) { return static_cast<int>(clqr::cli::run(argc, argv)); }
