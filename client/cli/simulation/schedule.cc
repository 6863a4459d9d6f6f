#include "client/cli/simulation/schedule.h"

#include <algorithm>
#include <cmath>

#include "client/src/files/tables.h"

namespace clqr::cli {
namespace {

bool is_max(int slot) { return (slot - kFirstLimit) % 2 == 1; }
double no_limit(int slot) { return is_max(slot) ? HUGE_VAL : -HUGE_VAL; }

// The slot's side of a sample's limits, or of a preview's.
template <class Limits>
auto& side_of(Limits& limits, int slot) {
  const int kind = (slot - kFirstLimit) / 2;
  auto& bounds = *(kind == 0   ? limits.mutable_state()
                   : kind == 1 ? limits.mutable_input()
                   : kind == 2 ? limits.mutable_input_rate()
                               : limits.mutable_output());
  return *(is_max(slot) ? bounds.mutable_max() : bounds.mutable_min());
}

}  // namespace

Schedule::Schedule(const v1::Plant& plant, const WholeModel& model, const Scenario& scenario) : scenario_(scenario) {
  const auto use = [&](int slot) {
    if (slot == kSetpoint) by_events_[slot] = model.setpoint_in_force({});
    if (slot >= kState) by_events_.at(slot).assign(width_of(slot, plant), no_limit(slot));
  };
  by_events_[kDisturbance].assign(model.point().disturbance().begin(), model.point().disturbance().end());
  for (const Profiles::Column& column : scenario.profiles.columns) use(column.slot);
  for (const Scenario::Event& event : scenario.events) {
    if (event.setpoint) use(kSetpoint);
    v1::SampleLimits limits = event.limits.value_or(v1::SampleLimits());
    for (int slot = kFirstLimit; slot < kSlots; ++slot) {
      if (!side_of(limits, slot).empty()) use(slot);
    }
    last_change_ = event.step;
  }
  if (!scenario.profiles.steps.empty()) last_change_ = std::max(last_change_, scenario.profiles.steps.back());
  while (next_step_ <= std::min(scenario.preview, last_change_)) read_step();
}

void Schedule::take(const Scenario::Event& event) {
  if (event.setpoint) by_events_[kSetpoint] = values_of(*event.setpoint);
  if (!event.disturbance.empty()) by_events_[kDisturbance] = event.disturbance;
  if (!event.limits) return;
  v1::SampleLimits limits = *event.limits;
  for (int slot = kFirstLimit; slot < kSlots; ++slot) {
    const auto& given = side_of(limits, slot);
    for (int i = 0; double& value : by_events_.at(slot))
      value = given.empty() ? no_limit(slot) : given[given.size() == 1 ? 0 : i++];
  }
}

void Schedule::read_step() {
  for (; next_event_ < scenario_.events.size() && scenario_.events[next_event_].step <= next_step_; ++next_event_) {
    take(scenario_.events[next_event_]);
  }
  Step& step = ahead_.emplace_back(by_events_);
  const Profiles& profiles = scenario_.profiles;
  const auto row = std::ranges::upper_bound(profiles.steps, next_step_) - profiles.steps.begin() - 1;
  for (const Profiles::Column& column : profiles.columns) {
    double& value = step.at(column.slot)[column.entry];
    const double given = column.values[row];
    value = column.slot < kFirstLimit ? given : is_max(column.slot) ? std::min(value, given) : std::max(value, given);
  }
  if (profiles.steps.empty() || next_step_ > profiles.steps.back()) step[kState] = step[kInput] = {};
  ++next_step_;
}

void Schedule::advance() {
  ahead_.pop_front();
  if (ahead_.empty() || next_step_ <= last_change_) read_step();
}

// A trajectory ends with its profile. Setpoints end where other outputs become free, which one table cannot say.
v1::Table Schedule::table_of(int slot) const {
  const std::vector<double>& first = ahead_.front().at(slot);
  const auto is_free = [](double value) { return std::isnan(value); };
  std::vector<double> values;
  for (const Step& step : ahead_) {
    if (!std::ranges::equal(step.at(slot), first, {}, is_free, is_free)) break;
    values.insert(values.end(), step.at(slot).begin(), step.at(slot).end());
  }
  return as_table(values, first.size(), 0);
}

void Schedule::write(v1::Sample& sample) const {
  const Step& now = ahead_.front();
  const bool looks_ahead = ahead_.size() > 1;
  sample.mutable_disturbance()->Assign(now[kDisturbance].begin(), now[kDisturbance].end());
  if (!now[kSetpoint].empty()) {
    std::vector<std::optional<double>> setpoint;
    for (const double value : now[kSetpoint])
      setpoint.push_back(std::isnan(value) ? std::nullopt : std::optional(value));
    *sample.mutable_setpoint() = as_setpoint(setpoint);
  }
  for (int slot = kFirstLimit; slot < kSlots; ++slot) {
    if (now.at(slot).empty()) continue;
    if (looks_ahead) {
      side_of(*sample.mutable_preview()->mutable_limits(), slot) = table_of(slot);
    } else {
      side_of(*sample.mutable_limits(), slot).Assign(now.at(slot).begin(), now.at(slot).end());
    }
  }
  if (!looks_ahead && now[kState].empty() && now[kInput].empty()) return;
  v1::Preview& preview = *sample.mutable_preview();
  *preview.mutable_setpoint() = table_of(kSetpoint);
  *preview.mutable_disturbance() = table_of(kDisturbance);
  *preview.mutable_state() = table_of(kState);
  *preview.mutable_input() = table_of(kInput);
}

}  // namespace clqr::cli
