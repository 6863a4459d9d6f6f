#include <malloc.h>
#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <iostream>
#include <thread>

#include "access/tokens.h"
#include "program/monitor.h"

namespace clqr::server {
namespace {

// How long a drain waits for the work under way.
constexpr auto kDrainTimeout = std::chrono::seconds(10);

std::string default_store() {
  const char* state = std::getenv("XDG_STATE_HOME");
  const char* home = std::getenv("HOME");
  std::filesystem::path folder;
  if (state != nullptr && state[0] == '/') {
    folder = state;
  } else if (home != nullptr && home[0] == '/') {
    folder = std::filesystem::path(home) / ".local/state";
  } else {
    throw std::runtime_error("there is no home folder for the store; pass --store");
  }
  std::error_code error;
  std::filesystem::create_directories(folder /= "clqr", error);
  if (error) throw std::runtime_error("cannot make " + folder.string() + " (" + error.message() + "); pass --store");
  return folder / "sessions.db";
}

// The name for the log, which must not hold a password.
std::string public_name(const std::string& store) {
  const std::size_t at = store.rfind('@');
  return store.starts_with("redis://") && at != std::string::npos ? "redis://" + store.substr(at + 1) : store;
}

std::unique_ptr<Store> open_store(const std::string& store) {
  if (store == "memory") return open_memory_store();
  if (store.starts_with("redis://")) return open_redis_store(store);
  if (store.starts_with("rediss://")) {
    throw std::runtime_error("--store cannot speak TLS to Redis; give redis:// the address of a proxy such as stunnel");
  }
  // A mistyped address must not become a file, nor its password a part of the log.
  if (store.find(':') < store.find('/')) {
    throw std::runtime_error("--store must be a file, redis://... or memory; put ./ before a file's name with a colon");
  }
  return open_sqlite_store(store);
}

// Every thread inherits the mask, so these signals come only to whoever waits for them.
sigset_t block_stop_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

void prepare_process() {
  // A closed socket and a file at its size limit are errors to handle.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // Operators send this after renewing a certificate, which reloads by itself.
  std::signal(SIGHUP, SIG_IGN);
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
  // After one large block is freed, glibc lets each thread's arena keep up to 64 MiB, so resident memory creeps up as
  // long solves visit one thread after another. Fixed thresholds give it back, and keep such blocks off mmap.
  mallopt(M_TRIM_THRESHOLD, 128 << 10);
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  // Each arena keeps its own peak, and the threads take turns at being busy.
  mallopt(M_ARENA_MAX, static_cast<int>(std::max(2U, std::thread::hardware_concurrency())));
}

// False if a signal cuts the pause short.
bool pause_for(Clock::duration duration, const sigset_t& stop_signals) {
  const auto whole = std::chrono::floor<std::chrono::seconds>(duration);
  const timespec delay{whole.count(), std::chrono::nanoseconds(duration - whole).count()};
  return sigtimedwait(&stop_signals, nullptr, &delay) < 0;
}

void serve(const Options& options, const sigset_t& stop_signals) {
  prepare_process();
  std::optional<Tls> tls;
  if (!options.tls.certificate.empty()) tls.emplace(options.tls);
  std::unique_ptr<Gatekeeper> gatekeeper = options.tokens.empty() ? nullptr : watch_tokens(options.tokens);
  const std::string store = options.store.empty() ? default_store() : options.store;

  Server server(options.settings, open_store(store), std::move(gatekeeper), tls ? tls->credentials() : nullptr);
  std::optional<Monitor> monitor;
  if (options.metrics_listen) monitor.emplace(*options.metrics_listen, server);

  const std::string listen = HostPort{options.listen.host, server.port()}.text();
  const std::string metrics = monitor ? monitor->address().text() : "off";
  log::info(
      "serving",
      {{"version", CLQR_VERSION}, {"listen", listen}, {"metrics_listen", metrics}, {"store", public_name(store)}});
  std::cout << R"({"listen":)" << log::quote(listen) << R"(,"metrics_listen":)" << log::quote(metrics) << "}\n"
            << std::flush;

  for (int signal = 0; sigwait(&stop_signals, &signal) != 0;) continue;
  log::info("draining");
  server.announce_drain();
  const Pause pause = [&](Clock::duration duration) { return pause_for(duration, stop_signals); };
  pause(from_seconds(options.drain_delay));
  if (!server.drain(from_seconds(options.handover_time), pause, kDrainTimeout)) {
    // A solve cannot be interrupted, and all else has been saved.
    log::warning("stopped with work still under way");
    log::flush();
    std::_Exit(EXIT_SUCCESS);
  }
}

int run(const Options& options) {
  if (options.probe) return probe(*options.metrics_listen) ? EXIT_SUCCESS : EXIT_FAILURE;
  const sigset_t stop_signals = block_stop_signals();
  log::start(options.log_format, options.log_level);
  int code = EXIT_SUCCESS;
  try {
    serve(options, stop_signals);
    log::info("stopped");
  } catch (const std::exception& failure) {
    log::error("cannot start", {{"reason", failure.what()}});
    code = EXIT_FAILURE;
  }
  log::flush();
  return code;
}

}  // namespace
}  // namespace clqr::server

int main(int argc, char** argv) {
  const auto parsed = clqr::server::parse_options(argc, argv);
  const auto* options = std::get_if<clqr::server::Options>(&parsed);
  return options != nullptr ? clqr::server::run(*options) : *std::get_if<int>(&parsed);
}
