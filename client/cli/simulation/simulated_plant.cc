#include "client/cli/simulation/simulated_plant.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace clqr::cli {

SimulatedPlant::SimulatedPlant(const v1::Plant& plant, const v1::Design& design, Scenario scenario)
    : model_(plant, design),
      by_outputs_(has_estimator(plant)),
      own_(plant.model().a().rows()),
      scenario_(std::move(scenario)),
      schedule_(plant, model_, scenario_),
      state_(model_.point().state().begin(), model_.point().state().end()),
      input_(model_.point().input().begin(), model_.point().input().end()),
      random_(scenario_.seed) {
  const v1::OperatingPoint& point = model_.point();
  std::ranges::copy(scenario_.state, state_.begin());
  std::ranges::copy(scenario_.previous_input, input_.begin());
  scenario_.input_gain.resize(input_.size(), 1);
  scenario_.measured_every.resize(point.output_size(), 1);
  now_.input_offset.resize(input_.size());
  now_.state_offset.resize(own_);
  now_.output_offset.resize(point.output_size());
  now_.lost.resize(point.output_size());
  if (!scenario_.previous_input.empty()) fill_past(design.past_states());
  take_events();
}

// As if the previous input had always been applied.
void SimulatedPlant::fill_past(std::size_t count) {
  for (std::size_t step = 0; step < count; ++step) {
    const std::vector<double> next = model_.next(state_, effect_of_input(), {});
    std::ranges::copy(std::span(next).last(count), std::span(state_).last(count).begin());
  }
}

void SimulatedPlant::measure(Moment& moment) {
  moment.state.assign(state_.begin(), state_.begin() + static_cast<std::ptrdiff_t>(own_));
  moment.output = model_.outputs(state_, schedule_.disturbance());
  for (std::size_t k = 0; k < moment.output.size(); ++k) moment.output[k] += now_.output_offset[k];
  moment.loads.clear();
  for (const std::vector<double>* loads : {&now_.input_offset, &now_.output_offset, &now_.state_offset}) {
    moment.loads.insert(moment.loads.end(), loads->begin(), loads->end());
  }

  std::vector<double> measured = by_outputs_ ? moment.output : moment.state;
  add_noise(scenario_.measurement_noise, measured);
  for (std::size_t k = 0; k < measured.size() && by_outputs_; ++k) {
    if (now_.lost[k] || std::fmod(now_.step, scenario_.measured_every[k]) != 0) measured[k] = NAN;
  }
  v1::Sample& sample = moment.sample;
  sample.Clear();
  (by_outputs_ ? sample.mutable_output() : sample.mutable_state())->Add(measured.begin(), measured.end());
  sample.mutable_previous_input()->Add(input_.begin(), input_.end());
  for (const bool manual : now_.manual) sample.add_manual(manual);
  schedule_.write(sample);
  moment.setpoint = model_.setpoint_in_force(sample.setpoint());
}

std::vector<double> SimulatedPlant::effect_of_input() const {
  std::vector<double> effect = now_.input_offset;
  for (std::size_t j = 0; j < effect.size(); ++j) {
    const double usual = model_.point().input(static_cast<int>(j));
    effect[j] += usual + scenario_.input_gain[j] * (input_[j] - usual);
  }
  return effect;
}

void SimulatedPlant::apply(std::span<const double> input) {
  input_.assign(input.begin(), input.end());
  state_ = model_.next(state_, effect_of_input(), schedule_.disturbance());
  for (std::size_t i = 0; i < own_; ++i) state_[i] += now_.state_offset[i];
  add_noise(scenario_.process_noise, state_);
  ++now_.step;
  schedule_.advance();
  take_events();
}

bool SimulatedPlant::diverged() const {
  return !std::ranges::all_of(state_, [](double x) { return std::abs(x) < 1e100; });
}

void SimulatedPlant::take_events() {
  const auto replace = [](auto& in_force, const auto& given) {
    if (!given.empty()) in_force = given;
  };
  for (; next_event_ < scenario_.events.size() && scenario_.events[next_event_].step <= now_.step; ++next_event_) {
    const Scenario::Event& event = scenario_.events[next_event_];
    replace(now_.input_offset, event.input_offset);
    replace(now_.state_offset, event.state_offset);
    replace(now_.output_offset, event.output_offset);
    replace(now_.manual, event.manual);
    replace(now_.lost, event.lost);
    for (std::size_t j = 0; j < event.input.size(); ++j) input_[j] = event.input[j].value_or(input_[j]);
  }
}

void SimulatedPlant::add_noise(const std::vector<double>& deviations, std::vector<double>& values) {
  for (std::size_t i = 0; i < deviations.size(); ++i) values[i] += deviations[i] * normal_(random_);
}

}  // namespace clqr::cli
