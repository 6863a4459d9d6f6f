#pragma once

#include <optional>
#include <string>
#include <variant>

#include "access/tls.h"
#include "base/log.h"
#include "base/settings.h"

namespace clqr::server {

struct HostPort {
  // Absent unless the text is HOST:PORT or [IPV6]:PORT.
  static std::optional<HostPort> parse(const std::string& text);

  bool loopback() const;
  std::string text() const;

  std::string host;  // Without brackets.
  int port = 0;
};

struct Options {
  Settings settings;
  HostPort listen;
  std::optional<HostPort> metrics_listen;
  std::string store;  // Empty: a file in the user's state folder.
  TlsFiles tls;
  std::string tokens;
  log::Format log_format = log::Format::kText;
  log::Level log_level = log::Level::kInfo;
  double drain_delay = 0;
  double handover_time = 10;
  bool probe = false;
};

// The options, or the exit code once it has printed the help, the version or what is wrong.
std::variant<Options, int> parse_options(int argc, char** argv);

}  // namespace clqr::server
