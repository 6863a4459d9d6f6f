#include "program/options.h"

#include <arpa/inet.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <map>

namespace clqr::server {
namespace {

constexpr int kBadUsage = 2;

constexpr const char* kFooter = R"(
Each flag can also be set by a variable: --max-memory by CLQR_MAX_MEMORY. The flag wins.
A SIZE is in bytes, or has a unit such as MiB or GB.

Example:
  clqr-server --listen 0.0.0.0:50051 --tls-cert server.crt --tls-key server.key --tokens tokens.yaml)";

std::string variable_of(const std::string& flag) {
  std::string variable = "CLQR_" + flag;
  for (char& letter : variable) letter = letter == '-' ? '_' : static_cast<char>(std::toupper(letter));
  return variable;
}

// Unlike CLI11's own range, this refuses NaN, and a negative number for an unsigned flag.
CLI::Validator between(double least, double most, const std::string& wording) {
  const auto check = [=](const std::string& text) {
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    const bool fits = error == std::errc() && end == text.data() + text.size() && value >= least && value <= most;
    return fits ? std::string() : "must be " + wording;
  };
  return {check, ""};
}

class Flags {
 public:
  Flags() : app_("Serves infinite-horizon constrained LQR over gRPC.", "clqr-server") {
    app_.set_version_flag("--version", std::string("clqr-server ") + CLQR_VERSION);
    app_.footer(kFooter);
    app_.get_formatter()->column_width(34);
    options_.settings.listen = "127.0.0.1:50051";
    options_.settings.threads = default_threads();
    add_general();
    add_access();
    add_limits();
  }

  std::variant<Options, int> parse(int argc, char** argv) {
    try {
      std::vector<std::string> words(argv + 1, argv + argc);
      add_variables(words);
      std::ranges::reverse(words);
      app_.parse(words);
      complete();
      return options_;
    } catch (const CLI::Success& done) {
      return app_.exit(done);
    } catch (const CLI::ExtrasError&) {
      // What is left over may be the rest of a password.
      const std::string word = app_.remaining().front();
      std::cerr << "clqr-server: " << (word.starts_with('-') ? word.substr(0, word.find('=')) : "a word")
                << " is not a flag; see --help\n";
    } catch (const CLI::ParseError& fault) {
      const std::string message = fault.what();
      const std::size_t flag = std::min(message.find("--"), message.size());
      const auto variable = from_variables_.find(message.substr(flag, message.find_first_of(": ", flag) - flag));
      std::cerr << "clqr-server: " << message
                << (variable != from_variables_.end() ? " (it is set by " + variable->second + ")" : "") << '\n';
    }
    return kBadUsage;
  }

 private:
  // CLI11 can read variables itself, but it passes over an empty one, and some of its versions over a faulty one.
  void add_variables(std::vector<std::string>& words) {
    for (const std::string& name : with_variables_) {
      const std::string flag = "--" + name;
      const auto is_flag = [&](const std::string& word) { return word == flag || word.starts_with(flag + '='); };
      const char* value = std::getenv(variable_of(name).c_str());
      if (value == nullptr || std::ranges::any_of(words, is_flag)) continue;
      from_variables_[flag] = variable_of(name);
      if (*value == '\0') throw CLI::ValidationError(flag, "must not be empty");
      words.insert(words.begin(), flag + '=' + value);
    }
  }

  template <typename Value>
  CLI::Option* add(const std::string& flag, const char* type, Value& value, const char* help) {
    CLI::Option* option = app_.add_option("--" + flag, value, help)->group(group_);
    with_variables_.push_back(flag);
    const std::string initial = option->capture_default_str()->get_default_str();
    // An unset variable in a script must not turn the tokens or TLS off.
    option->check([](const std::string& text) { return text.empty() ? "must not be empty" : ""; });
    return option->option_text(initial.empty() ? type : type + (" [" + initial + "]"));
  }

  template <typename Number>
  void add_count(const std::string& flag, Number& value, const char* help) {
    add(flag, "N", value, help)->check(between(1, 1e9, "from 1 to 1000000000"));
  }

  void add_seconds(const std::string& flag, double& value, const char* help) {
    add(flag, "SECONDS", value, help)->check(between(1e-6, 1e6, "a positive number of seconds, at most 1e6"));
  }

  CLI::Option* add_size(const std::string& flag, std::size_t& value, const char* help) {
    return add(flag, "SIZE", value, help)
        ->option_text("SIZE [" + std::to_string(value >> 20) + "MiB]")
        ->transform(CLI::AsSizeValue(true))
        ->check(between(1, 1e18, "a positive size"));
  }

  void add_general() {
    group_ = "Options";
    add("listen", "HOST:PORT", options_.settings.listen, "The address of the service. Port 0 picks a free one");
    add("metrics-listen", "HOST:PORT", metrics_listen_, "The address of /metrics and /healthz, or off");
    add("store", "STORE", options_.store, "An SQLite file, redis://... or memory [~/.local/state/clqr/sessions.db]");
    add("log-format", "FORMAT", log_format_, "text or json")->check(CLI::IsMember({"text", "json"}));
    add("log-level", "LEVEL", log_level_, "info, warning or error")->check(CLI::IsMember({"info", "warning", "error"}));
    add("threads", "N", options_.settings.threads, "Threads that serve calls and quick samples")
        ->check(between(1, 256, "from 1 to 256"));
    add("drain-delay", "SECONDS", options_.drain_delay, "How long to serve, reported unhealthy, after SIGTERM")
        ->check(between(0, 3600, "from 0 to 3600 seconds"));
    add("handover-time", "SECONDS", options_.handover_time, "The most that a replica takes to send its loops to others")
        ->check(between(0, 3600, "from 0 to 3600 seconds"));
    app_.add_flag("--probe", options_.probe, "Exit with 0 if the server at --metrics-listen is healthy, else with 1");
  }

  void add_access() {
    group_ = "Access";
    auto* certificate = add("tls-cert", "FILE", options_.tls.certificate, "The server's certificate chain, in PEM");
    auto* key = add("tls-key", "FILE", options_.tls.key, "Its private key, in PEM");
    certificate->needs(key);
    key->needs(certificate);
    add("tls-client-ca", "FILE", options_.tls.client_authority, "Require client certificates from these authorities")
        ->needs(certificate);
    add("tokens", "FILE", options_.tokens, "Require one of the bearer tokens in this YAML file");
    app_.add_flag("--allow-insecure", allow_insecure_, "Listen beyond loopback without both TLS and authentication")
        ->group(group_);
    with_variables_.emplace_back("allow-insecure");
  }

  void add_limits() {
    group_ = "Limits";
    Capacity& capacity = options_.settings.capacity;
    add_size("max-message-size", capacity.message_size, "Of one request")->check(between(1, 2e9, "at most 2GB"));
    add_count("max-dimension", capacity.dimension, "States, inputs, outputs or disturbances of a plant");
    add_count("max-horizon", capacity.horizon, "Steps of a plan");
    add_seconds("max-time-limit", capacity.time_limit, "The time limit that a sample may ask for");
    add_seconds("max-factoring-time", capacity.factoring_time, "To factor one plant");
    add_size("max-session-memory", capacity.session_memory, "For one factored plant, and for one workspace");
    add_size("max-memory", capacity.memory, "For all sessions and queued requests");
    add_count("max-sessions", capacity.sessions, "Named sessions, and those tied to a stream");
    add_count("max-streams", capacity.streams, "Control streams and Steps under way");
    add_count("max-queued", capacity.queued, "Other calls that wait or are under way");
    add_seconds("client-timeout", options_.settings.client_timeout, "To send a request, read a reply or answer a ping");
  }

  static HostPort address(const std::string& flag, const std::string& text) {
    if (const std::optional<HostPort> parsed = HostPort::parse(text)) return *parsed;
    throw CLI::ValidationError(flag, "must be HOST:PORT, such as 127.0.0.1:50051 or [::1]:50051");
  }

  void complete() {
    options_.listen = address("--listen", options_.settings.listen);
    if (metrics_listen_ != "off") options_.metrics_listen = address("--metrics-listen", metrics_listen_);
    if (log_format_ == "json") options_.log_format = log::Format::kJson;
    if (log_level_ == "warning") options_.log_level = log::Level::kWarning;
    if (log_level_ == "error") options_.log_level = log::Level::kError;

    if (options_.probe) {
      if (!options_.metrics_listen) throw CLI::ValidationError("--probe", "needs --metrics-listen");
      return;
    }
    const bool authenticates = !options_.tokens.empty() || !options_.tls.client_authority.empty();
    const bool secure = authenticates && !options_.tls.certificate.empty();
    if (!options_.listen.loopback() && !secure && !allow_insecure_) {
      throw CLI::ValidationError("--listen",
                                 "beyond loopback it needs --tls-cert and --tls-key, with --tokens or --tls-client-ca. "
                                 "On a network that you trust, pass --allow-insecure");
    }
  }

  CLI::App app_;
  std::string group_;
  std::vector<std::string> with_variables_;
  std::map<std::string, std::string> from_variables_;  // From a flag to the variable that has set it.
  Options options_;
  std::string metrics_listen_ = "127.0.0.1:9464";
  std::string log_format_ = "text";
  std::string log_level_ = "info";
  bool allow_insecure_ = false;
};

}  // namespace

std::optional<HostPort> HostPort::parse(const std::string& text) {
  const std::size_t colon = text.rfind(':');
  if (colon == std::string::npos) return std::nullopt;
  std::string host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(text.data() + colon + 1, text.data() + text.size(), port);
  const bool plain = !host.empty() && host.find_first_of(bracketed ? "[],/ " : "[],/ :") == std::string::npos;
  if (!plain || error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return HostPort{host, port};
}

bool HostPort::loopback() const {
  in_addr v4{};
  in6_addr v6{};
  if (inet_pton(AF_INET, host.c_str(), &v4) == 1) return ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET;
  if (inet_pton(AF_INET6, host.c_str(), &v6) == 1) return IN6_IS_ADDR_LOOPBACK(&v6);
  return host == "localhost";
}

std::string HostPort::text() const {
  return (host.find(':') == std::string::npos ? host : '[' + host + ']') + ':' + std::to_string(port);
}

std::variant<Options, int> parse_options(int argc, char** argv) { return Flags().parse(argc, argv); }

}  // namespace clqr::server
