#include "client/cli/load/summary.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>

#include "client/cli/output/reply.h"
#include "client/cli/output/table.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

constexpr double kNanosecond = 1e-9;
constexpr std::array kPercentiles = {std::pair{"p50", 50.0}, std::pair{"p90", 90.0}, std::pair{"p99", 99.0},
                                     std::pair{"p999", 99.9}};

std::string time_text(double nanoseconds) { return duration_text(nanoseconds * kNanosecond); }

void write_histogram(JsonWriter& json, std::string_view name, const load::Histogram& histogram, double unit = 1) {
  json.key(name).begin_object().field("mean", histogram.mean() * unit);
  for (const auto& [key, percent] : kPercentiles) json.field(key, histogram.percentile(percent) * unit);
  json.field("max", histogram.max() * unit).end_object();
}

std::vector<std::string> histogram_row(const char* name, const load::Histogram& histogram,
                                       std::string (*text)(double)) {
  std::vector<std::string> row{name, text(histogram.mean())};
  for (const auto& [key, percent] : kPercentiles) row.push_back(text(histogram.percentile(percent)));
  row.push_back(text(histogram.max()));
  return row;
}

std::string statuses_text(const load::Report& report) {
  std::vector<std::string> parts;
  for (int status = 0; status < v1::Status_ARRAYSIZE; ++status) {
    if (report.statuses[status] == 0) continue;
    parts.push_back(fmt::format("{} {}", report.statuses[status], word_for(static_cast<v1::Status>(status))));
  }
  return parts.empty() ? "none" : fmt::format("{}; {} warm", fmt::join(parts, ", "), report.warm);
}

}  // namespace

void write_outcome(JsonWriter& json, const LoadOutcome& outcome) {
  const load::Report& report = outcome.report;
  const load::Settings& settings = report.settings;
  json.begin_object().field("sessions", settings.sessions).field("connections", *settings.connections).key("rate");
  if (settings.rate) {
    json.value(*settings.rate);
  } else {
    json.null();
  }
  json.field("seconds", report.seconds).field("samples", report.latency.count());
  json.field("throughput", report.throughput()).field("missed", report.missed());
  json.field("unanswered", report.unanswered).field("broken_streams", report.broken_streams).field("warm", report.warm);
  write_histogram(json, "latency_seconds", report.latency, kNanosecond);
  write_histogram(json, "solve_seconds", report.solve_time, kNanosecond);
  write_histogram(json, "iterations", report.iterations);
  write_histogram(json, "horizon", report.horizon);
  json.key("statuses").begin_object();
  for (int status = v1::STATUS_OPTIMAL; status < v1::Status_ARRAYSIZE; ++status) {
    json.field(word_for(static_cast<v1::Status>(status)), report.statuses[status]);
  }
  json.end_object().key("tester").begin_object().field("threads", settings.threads).field("busy", report.tester_busy);
  write_histogram(json, "send_delay_seconds", report.send_delay, kNanosecond);
  json.field("bottleneck", report.tester_was_bottleneck()).end_object();
  json.key("failures").list(outcome.failures).end_object();
}

std::string outcome_as_text(const LoadOutcome& outcome) {
  const load::Report& report = outcome.report;
  const load::Settings& settings = report.settings;
  std::string text = fmt::format("{} on {}, {}, for {}\n\n", counted(settings.sessions, "session"),
                                 counted(*settings.connections, "connection"),
                                 settings.rate ? fmt::format("at {} Hz", *settings.rate) : "as fast as replies came",
                                 duration_text(report.seconds));
  text += fmt::format("  Throughput  {:.0f} samples/s\n", report.throughput());
  if (settings.rate || report.missed() > 0) {
    text += fmt::format("  Missed      {} of {}, {} unanswered\n", report.missed(),
                        counted(report.latency.count() + report.unanswered, "deadline"), report.unanswered);
  }
  text += fmt::format("  Replies     {}\n", statuses_text(report));

  Table table({"", "mean", "50 %", "90 %", "99 %", "99.9 %", "max"});
  table.add(histogram_row("latency", report.latency, time_text));
  table.add(histogram_row("solve time", report.solve_time, time_text));
  table.add(histogram_row("iterations", report.iterations, brief));
  table.add(histogram_row("horizon", report.horizon, brief));
  if (report.latency.count() > 0) text += "\n" + table.text();

  if (report.tester_was_bottleneck()) {
    text += fmt::format("\nThe tester itself was the bottleneck: its busiest thread took {:.0f} % of a core",
                        100 * report.tester_busy);
    if (settings.rate)
      text += ",\nand 1 % of samples left " + time_text(report.send_delay.percentile(99)) + " late or more";
    text += ".\nGive it more --threads, or a machine of its own.\n";
  }
  if (!outcome.failures.empty()) text += fmt::format("\nFailed: {}.\n", fmt::join(outcome.failures, "; "));
  return text;
}

std::string sweep_as_text(const std::vector<LoadOutcome>& outcomes) {
  Table table({"result", "sessions", "samples/s", "50 %", "99 %", "missed", "bottleneck"});
  for (const auto& [report, failures] : outcomes) {
    table.add({failures.empty() ? "holds" : "fails", std::to_string(report.settings.sessions),
               fmt::format("{:.0f}", report.throughput()), time_text(report.latency.percentile(50)),
               time_text(report.latency.percentile(99)), std::to_string(report.missed()),
               report.tester_was_bottleneck() ? "tester" : "-"});
  }
  return table.text();
}

}  // namespace clqr::cli
