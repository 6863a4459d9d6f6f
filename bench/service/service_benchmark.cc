// Measures clqr-server against the floor that echo_server sets, and prints a Markdown table. See README.md.
#include <fmt/format.h>
#include <google/protobuf/util/delimited_message_util.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <future>
#include <sstream>

#include "client/cli/load/run.h"
#include "clqr/client/plant_file.h"
#include "tests/support/server_process.h"

namespace clqr::bench {
namespace {

v1::Plant example(const std::string& name) { return client::read_plant_file(CLQR_EXAMPLES "/" + name + ".yaml").plant; }

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

double microseconds(const load::Report& report, double percent) { return report.latency.percentile(percent) / 1e3; }

double peak_megabytes(const test::Process& process) {
  const std::string status = test::read_file(fmt::format("/proc/{}/status", process.pid()));
  return std::stod(status.substr(status.find("VmHWM:") + 6)) * 1024 / 1e6;
}

// A new server, and an echo server that repeats its answers to one disturbed quadcopter.
class Servers {
 public:
  Servers() : echo_({CLQR_ECHO_SERVER, record_answers()}) {
    if (!test::eventually([this] { return echo_.output().ends_with('\n'); })) throw std::runtime_error(echo_.errors());
  }

  load::Report load_server(const load::Settings& settings) const { return run(client_, settings); }

  load::Report load_floor(const load::Settings& settings) const {
    const std::string line = echo_.output();
    return run(client::Client(line.substr(0, line.size() - 1)), settings);
  }

  const client::Client& client() const { return client_; }
  const test::Process& server() const { return server_.process(); }
  const test::Process& echo() const { return echo_; }

 private:
  std::string record_answers() const {
    client::Stream stream = client_.control(workload_.plant());
    v1::ControlResponse response;
    std::ostringstream bytes;
    *response.mutable_opened() = stream.session();
    google::protobuf::util::SerializeDelimitedToOstream(response, &bytes);
    load::PushedPlant plant(workload_, 1);
    v1::Sample sample;
    for (int i = 0; i < 1000; ++i) {
      plant.measure(sample);
      *response.mutable_reply() = stream.step(sample);
      plant.apply(response.reply());
      google::protobuf::util::SerializeDelimitedToOstream(response, &bytes);
    }
    test::write_file(folder_ / "answers", bytes.view());
    return folder_ / "answers";
  }

  load::Report run(const client::Client& client, const load::Settings& settings) const {
    load::Report report = load::run(client, workload_, settings);
    if (report.first_error) throw client::Error(*report.first_error);
    if (report.statuses[v1::STATUS_INVALID_SAMPLE] > 0) throw std::runtime_error("the server refused samples");
    return report;
  }

  test::TemporaryFolder folder_;
  test::ServerProcess server_;
  client::Client client_{server_.address()};
  load::Workload workload_{client_, example("quadcopter")};
  test::Process echo_;
};

// The medians over several rounds, in each of which both are measured, so that the machine's drift cancels.
struct Comparison {
  double ours, reference, ratio;
};

Comparison compare(int rounds, const std::function<double()>& ours, const std::function<double()>& reference) {
  std::vector<double> own, other, ratios;
  for (int round = 0; round < rounds; ++round) {
    other.push_back(reference());
    own.push_back(ours());
    ratios.push_back(own.back() / other.back());
  }
  return {median(own), median(other), median(ratios)};
}

void print_row(std::string_view work, const std::string& ours, const std::string& reference, double ratio,
               std::string_view target, bool met) {
  fmt::print("| {} | {} | {} | {:.2f} | {} | {} |\n", work, ours, reference, ratio, target, met ? "met" : "**missed**");
  std::fflush(stdout);
}

void round_trip(const Servers& servers) {
  const load::Settings settings{.duration = 0.4, .warm_up = 0.1};
  const auto [ours, floor, ratio] = compare(
      11, [&] { return microseconds(servers.load_server(settings), 50); },
      [&] { return microseconds(servers.load_floor(settings), 50); });
  print_row("One stream: median round trip", fmt::format("{:.0f} µs", ours), fmt::format("{:.0f} µs", floor), ratio,
            "at most 1.25", ratio <= 1.25);
}

void throughput(const Servers& servers) {
  const load::Settings settings{.sessions = 64, .duration = 0.5, .warm_up = 0.1};
  const auto [ours, floor, ratio] = compare(
      11, [&] { return servers.load_server(settings).throughput(); },
      [&] { return servers.load_floor(settings).throughput(); });
  print_row("64 streams: samples a second", fmt::format("{:.0f}", ours), fmt::format("{:.0f}", floor), ratio,
            "at least 0.8", ratio >= 0.8);
}

void many_sessions(const Servers& servers) {
  const load::Settings settings{.sessions = 10'000, .rate = 1, .duration = 7, .warm_up = 1};
  const auto text = [](const load::Report& report, double megabytes) {
    return fmt::format("{:.0f} MB, {} missed, 99 % within {:.1f} ms", megabytes, report.missed(),
                       microseconds(report, 99) / 1e3);
  };
  const load::Report floor = servers.load_floor(settings);
  const load::Report ours = servers.load_server(settings);
  const double floor_megabytes = peak_megabytes(servers.echo());
  const double megabytes = peak_megabytes(servers.server());
  print_row("10,000 streams at 1 Hz: peak resident memory", text(ours, megabytes), text(floor, floor_megabytes),
            megabytes / floor_megabytes, "under 1 GB, none missed", megabytes < 1000 && ours.missed() == 0);
}

void heavy_neighbour(const Servers& servers) {
  const load::Settings settings{.sessions = 16, .rate = 100, .duration = 1.5, .warm_up = 0.25};
  // Hard pushes and cold solves keep the session's replies rare and its solver busy.
  const load::Workload heavy(servers.client(), example("masses-120"), 3);
  load::PushedPlant plant(heavy, 1);
  client::Stream stream = servers.client().with_new_connection().control(heavy.plant());
  load::Histogram heavy_solves;

  const auto beside_solver = [&] {
    auto small = std::async(std::launch::async, [&] { return servers.load_server(settings); });
    v1::Sample sample;
    sample.set_cold(true);
    while (small.wait_for(std::chrono::seconds(0)) != std::future_status::ready) {
      plant.measure(sample);
      const v1::Reply reply = stream.step(sample);
      plant.apply(reply);
      heavy_solves.add(reply.solve_seconds() * 1e6);
    }
    return microseconds(small.get(), 99);
  };
  const auto beside_busy_process = [&] {
    const test::Process busy({"sh", "-c", "while :; do :; done"});
    return microseconds(servers.load_server(settings), 99);
  };
  const auto [ours, reference, ratio] = compare(5, beside_solver, beside_busy_process);
  print_row("16 streams at 100 Hz beside masses-120: 99th percentile",
            fmt::format("{:.0f} µs, beside solves of {:.0f} ms", ours, heavy_solves.mean() / 1e3),
            fmt::format("{:.0f} µs, beside a busy process", reference), ratio, "at most 3", ratio <= 3);
}

void idle_gaps(const Servers& servers) {
  const load::Settings settings{.rate = 1 / 1.02, .duration = 5.5, .warm_up = 0.5};
  const double floor = microseconds(servers.load_floor(settings), 100);
  const double ours = microseconds(servers.load_server(settings), 100);
  print_row("Samples 1.02 s apart: longest round trip", fmt::format("{:.0f} µs", ours), fmt::format("{:.0f} µs", floor),
            ours / floor, "no stall: under 10 ms", ours < 10'000);
}

struct Part {
  std::string_view name;
  void (*measure)(const Servers&);
};

constexpr std::array kParts = {Part{"round-trip", round_trip}, Part{"throughput", throughput},
                               Part{"sessions", many_sessions}, Part{"neighbour", heavy_neighbour},
                               Part{"idle", idle_gaps}};

int run(const std::vector<std::string_view>& wanted) {
  for (const std::string_view name : wanted) {
    if (std::ranges::find(kParts, name, &Part::name) != kParts.end()) continue;
    fmt::print(stderr, "usage: service_benchmark [round-trip] [throughput] [sessions] [neighbour] [idle]\n");
    return 2;
  }
  fmt::print("| Quadcopter sessions | clqr-server | Floor | Ratio | Target | |\n|---|---|---|---|---|---|\n");
  for (const Part& part : kParts) {
    if (wanted.empty() || std::ranges::find(wanted, part.name) != wanted.end()) part.measure(Servers());
  }
  return 0;
}

}  // namespace
}  // namespace clqr::bench

int main(int argc, char** argv) {
  try {
    return clqr::bench::run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "service_benchmark: %s\n", error.what());
    return 1;
  }
}
