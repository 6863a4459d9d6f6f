#include "client/cli/plot/figures.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/cli/output/reply.h"
#include "client/src/files/tables.h"
#include "client/src/files/whole_model.h"

namespace clqr::cli {
namespace {

using Vector = std::vector<double>;

constexpr Range kNoLimits{-HUGE_VAL, HUGE_VAL};

struct Trajectory {
  std::vector<Vector> states, inputs;
};

std::vector<Vector> rows_of(const v1::Matrix& matrix) {
  std::vector<Vector> rows;
  rows.reserve(matrix.rows());
  for (std::size_t i = 0; i < matrix.rows(); ++i) rows.emplace_back(row_of(matrix, i).begin(), row_of(matrix, i).end());
  return rows;
}

// values + sign * offset
Vector shifted(Vector values, const google::protobuf::RepeatedField<double>& offset, double sign) {
  for (std::size_t i = 0; i < values.size(); ++i) values[i] += sign * offset[i];
  return values;
}

// Follows the reply's law until every state is within 1 % of its largest distance from the target, but not for so long
// that the plan itself would be hard to see.
void follow_law(const v1::Design& design, const v1::Reply& reply, Trajectory& path) {
  const v1::Target& target = reply.target();
  const v1::Matrix& gain = reply.has_law() ? reply.law().k() : design.k();
  const std::size_t most_steps = std::max<std::size_t>(100, 3 * path.inputs.size());
  Vector largest(target.state_size());
  const auto settled = [&](const Vector& state) {
    bool all = true;
    for (std::size_t i = 0; i < state.size(); ++i) {
      const double distance = std::abs(state[i] - target.state(i));
      largest[i] = std::max(largest[i], distance);
      all = all && distance <= 0.01 * largest[i];
    }
    return all;
  };
  for (const Vector& state : path.states) settled(state);

  do {
    Vector error = shifted(path.states.back(), target.state(), -1);
    const Vector previous = shifted(path.inputs.back(), target.input(), -1);
    error.insert(error.end(), previous.begin(), previous.end());  // Only a gain that is wide enough reads these.
    Vector input(previous.size());
    Vector state(largest.size());
    add_product(gain, error, input);
    add_product(design.model().a(), error, state);
    add_product(design.model().b(), input, state);
    path.inputs.push_back(shifted(input, target.input(), 1));
    path.states.push_back(shifted(state, target.state(), 1));
  } while (!settled(path.states.back()) && path.inputs.size() < most_steps);
}

}  // namespace

PlantFigure::PlantFigure(const v1::Session& session, std::size_t expected_steps)
    : limits_(session.plant().limits()),
      estimates_(has_estimator(session.plant())),
      outputs_are_states_(session.plant().model().c().rows() == 0 && session.plant().model().transfer().empty()) {
  const v1::Plant& plant = session.plant();
  const Names names(plant);
  const Trace empty(expected_steps);
  figure_.title = plant.name();
  figure_.sample_time = seconds_per_sample(plant.model());
  figure_.not_optimal = empty;

  for (std::size_t i = 0; i < names.output.size(); ++i) {
    outputs_.panels.push_back(
        {names.output[i], Panel::Shape::kLine, output_range({}, i, 0), empty, empty, empty, empty, empty});
  }
  for (std::size_t i = 0; i < names.state.size() && !outputs_are_states_; ++i) {
    const Range range = range_of(limits_.state(), i);
    if (std::isinf(range.min) && std::isinf(range.max)) continue;
    limited_states_.push_back(i);
    states_.panels.push_back({names.state[i], Panel::Shape::kLine, range, empty, empty, empty, empty, empty});
  }
  for (std::size_t i = 0; i < names.input.size(); ++i) {
    inputs_.panels.push_back(
        {names.input[i], Panel::Shape::kSteps, range_of(limits_.input(), i), empty, empty, empty, empty, empty});
  }
  for (const std::string& name : names.disturbance) {
    disturbances_.panels.push_back({name, Panel::Shape::kSteps, kNoLimits, empty, empty, empty});
  }
  for (const std::vector<std::string>* list : {&names.input, &names.output, &names.state}) {
    for (const std::string& name : *list)
      loads_.push_back({{"unmeasured, on " + name, Panel::Shape::kSteps, kNoLimits, empty, empty, empty}});
  }
  for (const char* name : {"horizon", "iterations"}) {
    solver_.panels.push_back({name, Panel::Shape::kCounts, kNoLimits, empty, empty, empty});
  }
}

void PlantFigure::add_state(std::span<const double> state, std::span<const double> outputs,
                            std::span<const double> setpoint) {
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    outputs_.panels[i].value.add(outputs[i]);
    outputs_.panels[i].setpoint.add(setpoint[i]);
  }
  for (std::size_t i = 0; i < limited_states_.size(); ++i) states_.panels[i].value.add(state[limited_states_[i]]);
}

void PlantFigure::add_input(std::span<const double> input) {
  for (std::size_t i = 0; i < input.size(); ++i) inputs_.panels[i].value.add(input[i]);
  ++figure_.steps;
}

Range PlantFigure::output_range(const v1::Sample& sample, std::size_t output, std::size_t step) const {
  const Range own = range_in_force(limits_, sample, v1::LIMIT_KIND_OUTPUT, output, step);
  const Range of_state =
      outputs_are_states_ ? range_in_force(limits_, sample, v1::LIMIT_KIND_STATE, output, step) : kNoLimits;
  return {std::max(own.min, of_state.min), std::min(own.max, of_state.max)};
}

void PlantFigure::add_limits(const v1::Sample& sample, std::size_t step) {
  const auto add = [](Panel& panel, Range range) {
    panel.min.add(range.min > panel.limits.min ? range.min : NAN);
    panel.max.add(range.max < panel.limits.max ? range.max : NAN);
  };
  for (std::size_t i = 0; i < outputs_.panels.size(); ++i) add(outputs_.panels[i], output_range(sample, i, step));
  for (std::size_t i = 0; i < limited_states_.size(); ++i)
    add(states_.panels[i], range_in_force(limits_, sample, v1::LIMIT_KIND_STATE, limited_states_[i], step));
  for (std::size_t i = 0; i < inputs_.panels.size(); ++i)
    add(inputs_.panels[i], range_in_force(limits_, sample, v1::LIMIT_KIND_INPUT, i, step));
}

void PlantFigure::add(const Moment& moment) {
  add_limits(moment.sample, 0);
  add_state(moment.state, moment.output, moment.setpoint);
  for (int j = 0; j < moment.sample.disturbance_size(); ++j)
    disturbances_.panels[j].value.add(moment.sample.disturbance(j));
  for (std::size_t i = 0; i < loads_.size(); ++i) {
    loads_[i].panel.value.add(moment.loads[i]);
    loads_[i].shown = loads_[i].shown || moment.loads[i] != 0;
  }
  if (const v1::Estimate& estimate = moment.reply.estimate(); estimates_) {
    for (int k = 0; k < estimate.output_size(); ++k) outputs_.panels[k].estimate.add(estimate.output(k));
    for (std::size_t i = 0; i < limited_states_.size(); ++i)
      states_.panels[i].estimate.add(estimate.state(limited_states_[i]));
    auto load = loads_.begin();
    for (const auto* drifts : {&estimate.input_drift(), &estimate.output_drift()}) {
      for (const double drift : *drifts) {
        load->shown = load->shown || drift != 0;
        (load++)->panel.estimate.add(drift);
      }
    }
  }
  add_input(span_of(moment.reply.input()));
  solver_.panels[0].value.add(moment.reply.horizon());
  solver_.panels[1].value.add(moment.reply.iterations());
  figure_.not_optimal.add(moment.reply.status() == v1::STATUS_OPTIMAL ? NAN : 1);
  is_run_ = true;
}

Figure PlantFigure::finish(std::string subtitle) && {
  figure_.subtitle = std::move(subtitle);
  figure_.sections = {std::move(outputs_), std::move(states_), std::move(inputs_)};
  std::size_t most = 1;
  for (const Section& section : figure_.sections) most = std::max(most, section.panels.size());
  figure_.columns = most > 4 ? 3 : std::min<std::size_t>(most, 2);
  for (Load& load : loads_) {
    if (load.shown) disturbances_.panels.push_back(std::move(load.panel));
  }
  if (is_run_) figure_.sections.insert(figure_.sections.end(), {std::move(disturbances_), std::move(solver_)});
  return std::move(figure_);
}

Figure plan_figure(const v1::Session& session, const v1::Sample& sample, const v1::Reply& reply) {
  Trajectory path{rows_of(reply.states()), rows_of(reply.inputs())};
  const bool optimal = reply.status() == v1::STATUS_OPTIMAL;
  if (optimal) follow_law(session.design(), reply, path);

  PlantFigure collector(session, path.states.size());
  const WholeModel model(session.plant(), session.design());
  Vector setpoint = model.setpoint_in_force(sample.setpoint());
  for (std::size_t step = 0; step < path.states.size(); ++step) {
    const Vector& state = path.states[step];
    const std::span<const double> previewed = row_of(sample.preview().setpoint(), step);
    for (std::size_t k = 0; k < previewed.size(); ++k) setpoint[k] = std::isnan(setpoint[k]) ? NAN : previewed[k];
    Vector outputs = model.planned_outputs(state, reply);
    const v1::Table& disturbances = sample.preview().disturbance();
    if (rows_in(disturbances) > 0)
      add_product(model.matrices().dd(), difference(row_of(disturbances, step), row_of(disturbances, 0)), outputs);
    collector.add_state(state, outputs, setpoint);
    collector.add_limits(sample, step);
  }
  for (const Vector& input : path.inputs) collector.add_input(input);
  Figure figure = std::move(collector).finish(headline(reply));
  if (optimal) figure.horizon = reply.horizon();
  return figure;
}

}  // namespace clqr::cli
