#include "client/cli/simulation/simulated_plant.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/src/files/plant_view.h"

namespace clqr::cli {

SimulatedPlant::SimulatedPlant(v1::Model model, const v1::OperatingPoint& point, Scenario scenario)
    : model_(std::move(model)),
      scenario_(std::move(scenario)),
      operating_state_(or_zeros(point.state(), model_.a().rows())),
      operating_input_(or_zeros(point.input(), model_.b().columns())),
      state_(scenario_.state.empty() ? operating_state_ : scenario_.state),
      input_(scenario_.previous_input.empty() ? operating_input_ : scenario_.previous_input),
      random_(scenario_.seed) {
  scenario_.input_gain.resize(input_.size(), 1);
  now_.disturbance.resize(model_.bd().columns());
  now_.input_offset.resize(input_.size());
  now_.state_offset.resize(state_.size());
  take_events();
}

v1::Sample SimulatedPlant::measure() {
  std::vector<double> measured = state_;
  add_noise(scenario_.measurement_noise, measured);
  v1::Sample sample;
  sample.mutable_state()->Add(measured.begin(), measured.end());
  sample.mutable_previous_input()->Add(input_.begin(), input_.end());
  sample.mutable_disturbance()->Add(now_.disturbance.begin(), now_.disturbance.end());
  if (now_.setpoint) *sample.mutable_setpoint() = *now_.setpoint;
  return sample;
}

void SimulatedPlant::apply(std::span<const double> input) {
  input_.assign(input.begin(), input.end());
  std::vector<double> effect = now_.input_offset;
  for (std::size_t i = 0; i < effect.size(); ++i)
    effect[i] += scenario_.input_gain[i] * (input[i] - operating_input_[i]);

  std::vector<double> next = now_.state_offset;
  for (std::size_t i = 0; i < next.size(); ++i) {
    state_[i] -= operating_state_[i];
    next[i] += operating_state_[i];
  }
  add_product(model_.a(), state_, next);
  add_product(model_.b(), effect, next);
  add_product(model_.bd(), now_.disturbance, next);
  add_noise(scenario_.process_noise, next);
  state_ = std::move(next);
  ++now_.step;
  take_events();
}

bool SimulatedPlant::diverged() const {
  return !std::ranges::all_of(state_, [](double x) { return std::abs(x) < 1e100; });
}

void SimulatedPlant::take_events() {
  for (; next_event_ < scenario_.events.size() && scenario_.events[next_event_].step <= now_.step; ++next_event_) {
    const Scenario::Event& event = scenario_.events[next_event_];
    if (event.setpoint) now_.setpoint = event.setpoint;
    if (!event.disturbance.empty()) now_.disturbance = event.disturbance;
    if (!event.input_offset.empty()) now_.input_offset = event.input_offset;
    if (!event.state_offset.empty()) now_.state_offset = event.state_offset;
  }
}

void SimulatedPlant::add_noise(const std::vector<double>& deviations, std::vector<double>& values) {
  for (std::size_t i = 0; i < deviations.size(); ++i) values[i] += deviations[i] * normal_(random_);
}

}  // namespace clqr::cli
