#include "client/cli/simulation/run_csv.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "client/cli/output/reply.h"
#include "client/src/files/csv.h"
#include "client/src/files/plant_view.h"

namespace clqr::cli {

RunCsv::RunCsv(const std::string& path, const v1::Plant& plant, const Scenario& scenario)
    : file_(path),
      estimates_(has_estimator(plant)),
      has_operator_(std::ranges::any_of(scenario.events, [](const Scenario::Event& event) {
        return !event.manual.empty() || !event.input.empty();
      })) {
  if (plant.model().has_sample_time()) sample_time_ = seconds_per_sample(plant.model());
  const Names names(plant);
  std::string header = sample_time_ ? "step,time" : "step";
  // The prefix tells a state from an output of the same name, and keeps a spreadsheet from taking a name for a formula.
  const auto add = [&](std::string_view prefix, const std::vector<std::string>& list) {
    for (const std::string& name : list) header += ',' + csv_cell(fmt::format("{}.{}", prefix, name));
  };
  add("state", names.state);
  add("input", names.input);
  add("output", names.output);
  add("setpoint", names.output);
  add("target", names.output);
  add("disturbance", names.disturbance);
  if (estimates_) add("measured", names.output);
  if (estimates_) add("estimate", names.output);
  if (has_operator_) add("previous_input", names.input);
  if (has_operator_) add("manual", names.input);
  file_.write(header + ",reached,status,cost,horizon,iterations,solve_seconds\n");
}

void RunCsv::add(const Moment& moment) {
  const v1::Reply& reply = moment.reply;
  std::string row = std::to_string(moment.step);
  if (sample_time_) row += fmt::format(",{:.15g}", moment.step * *sample_time_);
  const std::vector<double> target = or_zeros(reply.target().output(), moment.output.size());
  const auto add = [&](std::initializer_list<std::span<const double>> lists) {
    for (const std::span<const double> values : lists) {
      for (const double value : values) row += std::isnan(value) ? "," : fmt::format(",{}", value);
    }
  };
  const v1::Sample& sample = moment.sample;
  add({moment.state, span_of(reply.input()), moment.output, moment.setpoint, target, span_of(sample.disturbance())});
  if (estimates_) add({span_of(sample.output()), span_of(reply.estimate().output())});
  if (has_operator_) {
    std::vector<double> manual(sample.manual().begin(), sample.manual().end());
    manual.resize(reply.input_size());
    add({span_of(sample.previous_input()), manual});
  }
  file_.write(fmt::format("{},{:d},{},{},{},{},{}\n", row, reply.target().reached(), word_for(reply.status()),
                          reply.cost(), reply.horizon(), reply.iterations(), reply.solve_seconds()));
}

}  // namespace clqr::cli
