#include "client/cli/simulation/summary.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "client/cli/output/reply.h"
#include "client/cli/output/table.h"
#include "client/src/files/text.h"

namespace clqr::cli {

void Summary::Deviation::add(double distance) {
  if (std::isnan(distance)) return;
  squares_ += distance * distance;
  largest_ = std::max(largest_, std::abs(distance));
  ++count_;
}

Summary::Summary(const v1::Session& session)
    : names_(session.plant()),
      sample_time_(seconds_per_sample(session.plant().model())),
      errors_(names_.output.size()),
      efforts_(names_.input.size()),
      limits_(session) {}

void Summary::add(const Moment& moment) {
  const v1::Reply& reply = moment.reply;
  for (std::size_t i = 0; i < errors_.size(); ++i) errors_[i].add(moment.output[i] - moment.setpoint[i]);
  for (std::size_t i = 0; i < efforts_.size(); ++i) {
    Effort& effort = efforts_[i];
    const double input = reply.input(i);
    if (!reply.target().input().empty()) effort.from_target.add(input - reply.target().input(i));
    effort.travel += std::abs(input - moment.sample.previous_input(i));
    effort.min = std::min(effort.min, input);
    effort.max = std::max(effort.max, input);
  }
  limits_.add(moment);
  ++statuses_[reply.status()];
  if (first_fault_.empty() && reply.status() != v1::STATUS_OPTIMAL) {
    first_fault_ =
        fmt::format("Step {} was the first that was not optimal: {}\n", moment.step, printable(reply.message()));
  }
  max_horizon_ = std::max(max_horizon_, reply.horizon());
  max_iterations_ = std::max(max_iterations_, reply.iterations());
  iterations_ += reply.iterations();
  solve_seconds_.push_back(reply.solve_seconds());
  last_ = moment;
}

double Summary::last_target(std::size_t output) const {
  return last_.reply.target().output().empty() ? NAN : last_.reply.target().output(output);
}

Summary::SolveTimes Summary::solve_times() const {
  std::vector<double> sorted = solve_seconds_;
  std::ranges::sort(sorted);
  const auto percentile = [&](std::size_t percent) { return sorted[(sorted.size() * percent + 99) / 100 - 1]; };
  return {percentile(50), percentile(99), sorted.back()};
}

std::string Summary::headline() const {
  std::vector<std::string> counts;
  counts.reserve(statuses_.size());
  for (const auto& [status, count] : statuses_) counts.push_back(fmt::format("{} {}", count, word_for(status)));
  return fmt::format("{}{}: {}", counted(steps(), "step"),
                     sample_time_ > 0 ? fmt::format(" ({})", duration_text(steps() * sample_time_)) : "",
                     fmt::join(counts, ", "));
}

std::string Summary::limits_text() const {
  Table table({"limit", "value", "steps at", "steps beyond", "worst by"});
  bool any = false;
  for (const LimitTally::Entry& entry : limits_.entries()) {
    if (entry.steps_at + entry.steps_beyond == 0) continue;
    any = true;
    table.add({limit_text(entry.limit), brief(entry.value), std::to_string(entry.steps_at),
               std::to_string(entry.steps_beyond), entry.steps_beyond > 0 ? brief(entry.worst) : "-"});
  }
  return any ? table.text() : "  No limit was reached.\n";
}

std::string Summary::text() const {
  Table outputs({"output", "last", "setpoint", "target", "RMS error", "largest error"});
  for (std::size_t i = 0; i < errors_.size(); ++i) {
    outputs.add({names_.output[i], brief(last_.output[i]), brief(last_.setpoint[i]), brief(last_target(i)),
                 brief(errors_[i].rms()), brief(errors_[i].largest())});
  }
  Table inputs({"input", "last", "min", "max", "RMS effort", "travel"});
  for (std::size_t i = 0; i < efforts_.size(); ++i) {
    const Effort& effort = efforts_[i];
    inputs.add({names_.input[i], brief(last_.reply.input(i)), brief(effort.min), brief(effort.max),
                brief(effort.from_target.rms()), brief(effort.travel)});
  }
  const SolveTimes times = solve_times();
  return fmt::format(
      "{}\n{}\n{}\n{}\n{}\nHorizon: at most {}\nIterations: mean {:.3g}, at most {}\n"
      "Solve time: median {}, 99th percentile {}, at most {}\n",
      headline(), first_fault_, outputs.text(), inputs.text(), limits_text(), max_horizon_, iterations_ / steps(),
      max_iterations_, duration_text(times.median), duration_text(times.p99), duration_text(times.max));
}

std::string Summary::json() const {
  JsonWriter json;
  json.begin_object().field("steps", steps()).key("statuses").begin_object();
  for (int status = v1::STATUS_OPTIMAL; status < v1::STATUS_INVALID_SAMPLE; ++status) {
    const auto found = statuses_.find(static_cast<v1::Status>(status));
    json.field(word_for(static_cast<v1::Status>(status)), found == statuses_.end() ? 0 : found->second);
  }
  json.end_object().field("status", word_for(last_.reply.status())).field("reached", last_.reply.target().reached());
  json.key("state").list(last_.state).key("outputs").begin_list();
  for (std::size_t i = 0; i < errors_.size(); ++i) {
    json.begin_object().field("name", names_.output[i]).field("last", last_.output[i]);
    json.field("setpoint", last_.setpoint[i]).field("target", last_target(i));
    json.field("rms_error", errors_[i].rms()).field("max_error", errors_[i].largest()).end_object();
  }
  json.end_list().key("inputs").begin_list();
  for (std::size_t i = 0; i < efforts_.size(); ++i) {
    const Effort& effort = efforts_[i];
    json.begin_object().field("name", names_.input[i]).field("last", last_.reply.input(i));
    json.field("min", effort.min).field("max", effort.max);
    json.field("rms_effort", effort.from_target.rms()).field("travel", effort.travel).end_object();
  }
  json.end_list().key("limits").begin_list();
  for (const LimitTally::Entry& entry : limits_.entries()) {
    write_message(json.begin_object().key("limit"), entry.limit);
    json.field("value", entry.value).field("steps_at", entry.steps_at).field("steps_beyond", entry.steps_beyond);
    json.field("max_violation", entry.worst).end_object();
  }
  const SolveTimes times = solve_times();
  json.end_list().key("horizon").begin_object().field("max", max_horizon_).end_object();
  json.key("iterations").begin_object().field("mean", iterations_ / steps()).field("max", max_iterations_).end_object();
  json.key("solve_seconds")
      .begin_object()
      .field("median", times.median)
      .field("p99", times.p99)
      .field("max", times.max);
  return json.end_object().end_object().text() + '\n';
}

}  // namespace clqr::cli
