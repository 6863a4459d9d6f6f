#include "client/cli/load/load.h"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <csignal>

#include "client/cli/connection.h"
#include "client/cli/load/summary.h"
#include "client/cli/load/sweep.h"
#include "client/cli/output/output.h"
#include "client/cli/output/progress.h"
#include "client/cli/output/table.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

constexpr double kMostSessions = 1e6;
constexpr double kMostSeconds = 1e7;

struct Flags {
  std::string plant;
  load::Settings settings;
  double push = load::Workload::kUsualDisturbance;
  std::optional<double> max_p99, min_throughput;
  std::optional<std::uint64_t> max_missed;
  std::optional<std::uint32_t> sweep;
  bool json = false;
  ConnectionFlags connection;
};

std::atomic<bool> interrupted = false;

// The first Ctrl-C ends the run with a report, and a second ends the program.
void on_interrupt(int) {
  interrupted = true;
  std::signal(SIGINT, SIG_DFL);
}

void check_range(const char* flag, std::optional<double> value, double least, double most) {
  if (value && (*value < least || *value > most)) {
    throw InputError(fmt::format("{} is {}, but must be from {} to {}", flag, *value, least, most));
  }
}

void check(const Flags& flags) {
  const load::Settings& settings = flags.settings;
  check_range("--sessions", settings.sessions, 1, kMostSessions);
  check_range("--sweep", flags.sweep, settings.sessions, kMostSessions);
  const double most_sessions = flags.sweep.value_or(settings.sessions);
  check_range("--connections", settings.connections, 1, most_sessions);
  check_range("--threads", settings.threads, 1, std::min(most_sessions, 256.0));
  check_range("--rate", settings.rate, 1e-3, 1e6);
  check_range("--duration", settings.duration, 1e-3, kMostSeconds);
  check_range("--warm-up", settings.warm_up, 0, kMostSeconds);
  check_range("--push", flags.push, 0, 1e3);
  check_range("--max-p99", flags.max_p99, 0, kMostSeconds);
  check_range("--min-throughput", flags.min_throughput, 0, 1e12);
  if (flags.max_missed && !settings.rate) throw InputError("--max-missed needs --rate, which sets the deadlines");
  if (flags.sweep && !flags.max_p99 && !flags.max_missed) {
    throw InputError("--sweep needs a threshold to hold: give --max-p99 or --max-missed");
  }
  if (flags.sweep && flags.min_throughput) throw InputError("--min-throughput cannot be the threshold of a --sweep");
}

std::vector<std::string> failures_of(const load::Report& report, const Flags& flags) {
  std::vector<std::string> failures;
  if (report.first_error) {
    failures.push_back(fmt::format("{} broke, the first with: {}", counted(report.broken_streams, "stream"),
                                   printable(report.first_error->what())));
  }
  if (report.latency.count() == 0) failures.emplace_back("no sample was due and answered in the measured time");
  const double p99 = report.latency.percentile(99) * 1e-9;
  if (flags.max_p99 && p99 > *flags.max_p99) {
    failures.push_back(fmt::format("the 99th percentile of {} is above --max-p99", duration_text(p99)));
  } else if (flags.max_p99 && 99 * report.unanswered > report.latency.count()) {
    failures.emplace_back("over 1 % of the samples went unanswered, which breaks --max-p99");
  }
  if (flags.max_missed && report.missed() > *flags.max_missed) {
    failures.push_back(fmt::format("{} missed is above --max-missed", counted(report.missed(), "deadline")));
  }
  if (flags.min_throughput && report.throughput() < *flags.min_throughput) {
    failures.push_back(fmt::format("{:.0f} samples/s is below --min-throughput", report.throughput()));
  }
  return failures;
}

std::string progress_text(const load::Progress& progress, const load::Settings& settings) {
  const std::string sessions = counted(settings.sessions, "session");
  const double percent = 100 * progress.done;
  if (progress.phase == load::Progress::Phase::kOpening) return fmt::format("Opening {}: {:.0f} %", sessions, percent);
  if (progress.phase == load::Progress::Phase::kWarmingUp)
    return fmt::format("Warming up {}: {:.0f} %", sessions, percent);
  return fmt::format("Measuring {}: {:.0f} %, {:.0f} samples/s{}", sessions, percent, progress.throughput,
                     settings.rate ? fmt::format(", {} late", progress.late) : "");
}

class LoadTest {
 public:
  LoadTest(const Flags& flags, const client::PlantFile& file)
      : flags_(flags),
        connection_(flags.connection, Fallback::kInProcess),
        workload_(with_lines_of(file, [&] { return load::Workload(connection_.client(), file.plant, flags.push); })) {
    if (connection_.in_process() && flags.settings.connections) {
      throw InputError("--connections needs --server: the service inside this process has none");
    }
  }

  Exit once() const {
    const LoadOutcome outcome = run(flags_.settings.sessions);
    JsonWriter json;
    write_outcome(json, outcome);
    print(flags_.json ? json.text() + "\n" : outcome_as_text(outcome));
    if (outcome.report.first_error) return Exit::kNoService;
    return outcome.failures.empty() ? Exit::kDone : Exit::kMissed;
  }

  Exit sweep() const {
    std::vector<LoadOutcome> outcomes;
    const auto holds = [&](std::uint32_t sessions) {
      if (interrupted) return false;
      LoadOutcome outcome = run_unless_refused(sessions);
      if (interrupted) return false;
      return outcomes.emplace_back(std::move(outcome)).failures.empty();
    };
    const std::uint32_t largest = load::largest_load(flags_.settings.sessions, *flags_.sweep, holds);
    std::ranges::sort(outcomes, {}, [](const LoadOutcome& outcome) { return outcome.report.settings.sessions; });

    if (flags_.json) {
      JsonWriter json;
      json.begin_object().field("sessions", largest).key("runs").begin_list();
      for (const LoadOutcome& outcome : outcomes) write_outcome(json, outcome);
      print(json.end_list().end_object().text() + "\n");
    } else {
      print(sweep_as_text(outcomes));
      print(largest > 0 ? fmt::format("\nThe largest load that held is {}.\n", counted(largest, "session"))
                        : "\nNo load held.\n");
      const auto failed = std::ranges::find_if(outcomes, [](const auto& outcome) { return !outcome.failures.empty(); });
      if (failed != outcomes.end()) {
        print(fmt::format("With {}, {}.\n", failed->report.settings.sessions, failed->failures.front()));
      }
    }
    return largest > 0 ? Exit::kDone : Exit::kMissed;
  }

 private:
  load::Settings settings_for(std::uint32_t sessions) const {
    load::Settings settings = flags_.settings;
    settings.sessions = sessions;
    if (connection_.in_process()) settings.connections = 1;
    return settings;
  }

  LoadOutcome run(std::uint32_t sessions) const {
    const load::Settings settings = settings_for(sessions);
    Progress line;
    const load::Report report =
        load::run(connection_.client(), workload_, settings, [&](const load::Progress& progress) {
          if (line.due()) line.show(progress_text(progress, settings));
          return !interrupted;
        });
    return {report, failures_of(report, flags_)};
  }

  // A load that passes one of the server's limits has failed, and the sweep goes on.
  LoadOutcome run_unless_refused(std::uint32_t sessions) const {
    try {
      return run(sessions);
    } catch (const client::Error& error) {
      if (error.code() != grpc::RESOURCE_EXHAUSTED) throw;
      LoadOutcome outcome{{}, {"the server refused a session: " + printable(error.what())}};
      outcome.report.settings = settings_for(sessions);
      outcome.report.settings.connections = 0;
      return outcome;
    }
  }

  const Flags& flags_;
  Connection connection_;
  load::Workload workload_;
};

Exit test_load(const Flags& flags) {
  check(flags);
  const LoadTest test(flags, client::read_plant_file(flags.plant));
  std::signal(SIGINT, on_interrupt);
  return flags.sweep ? test.sweep() : test.once();
}

}  // namespace

void add_load_command(Command& clqr) {
  Command command = clqr.subcommand(
      "load", "Measure a server under many closed loops",
      "clqr load examples/quadcopter.yaml --server 127.0.0.1:50051 --sessions 100 --rate 50 --max-missed 0");
  const auto flags = std::make_shared<Flags>();
  load::Settings& settings = flags->settings;
  command.argument("PLANT", flags->plant, "The plant file. Each session simulates a copy, under random pushes");
  command.option("--sessions COUNT", settings.sessions, "Sessions, each on its own stream. Default: 1");
  command.option("--connections COUNT", settings.connections, "Default: one for each 100 sessions");
  command.option("--rate HZ", settings.rate, "Samples a second for each session. Default: as fast as replies come");
  command.option("--duration SECONDS", settings.duration, "How long to measure. Default: 10");
  command.option("--warm-up SECONDS", settings.warm_up, "How long to run before that. Default: 1");
  command.option("--push SIZE", flags->push, "Of the random pushes; more makes harder solves. Default: 0.8");
  command.option("--seed NUMBER", settings.seed, "Of the pushes. Default: 1");
  command.option("--threads COUNT", settings.threads, "The tester's own. Default: 1");
  command.flag("--json", flags->json, "Print JSON");
  command.heading("Thresholds (exit code 1 if missed)");
  command.option("--max-p99 SECONDS", flags->max_p99, "On the 99th percentile of the latency");
  command.option("--max-missed COUNT", flags->max_missed, "On the deadlines missed at --rate");
  command.option("--min-throughput RATE", flags->min_throughput, "On the samples a second of all sessions");
  command.option("--sweep COUNT", flags->sweep, "Find the most sessions, up to this, that hold the thresholds");
  flags->connection.add_to(command);
  command.action([flags] { return test_load(*flags); });
}

}  // namespace clqr::cli
