#include "tests/fuzz/draw.h"

#include <array>
#include <bit>
#include <cmath>
#include <limits>

namespace clqr::fuzz {
namespace {

using Double = std::numeric_limits<double>;

constexpr std::array kExtremes{Double::infinity(), Double::quiet_NaN(),   Double::max(),        Double::min(), 1e20,
                               Double::epsilon(),  1 + Double::epsilon(), Double::denorm_min(), 1 - 1e-9,      1e154};

// The bytes that stand for more than a plausible number.
enum Escape : std::uint8_t { kPowerOfTen = 0x7f, kExtreme = 0x80, kAnyDouble = 0x81 };

}  // namespace

Draw::Draw(std::span<const std::uint8_t> bytes)
    : bytes_(bytes),
      states_(1 + byte() % 5),
      inputs_(1 + byte() % 3),
      outputs_(one_in(2) ? 1 + byte() % 3 : states_),
      disturbances_(one_in(4) ? 1 + byte() % 2 : 0),
      is_transfer_(one_in(4)),
      estimates_(is_transfer_ || one_in(4)) {}

std::uint8_t Draw::byte() {
  if (bytes_.empty()) return 0;
  const std::uint8_t first = bytes_.front();
  bytes_ = bytes_.subspan(1);
  return first;
}

int Draw::size(int right) { return one_in(256) ? byte() % 7 : right; }

double Draw::number() {
  const std::uint8_t code = byte();
  if (code == kPowerOfTen) return std::pow(10.0, static_cast<std::int8_t>(byte()) / 8);
  if (code == kExtreme) return kExtremes[byte() % kExtremes.size()] * (one_in(2) ? -1 : 1);
  if (code != kAnyDouble) return static_cast<std::int8_t>(code) / 64.0;
  std::uint64_t bits = 0;
  for (int i = 0; i < 8; ++i) bits = bits << 8 | byte();
  return std::bit_cast<double>(bits);
}

double Draw::positive() {
  const double value = number();
  if (one_in(256)) return value;
  return value == 0 ? 1 : std::abs(value);
}

Draw::Numbers Draw::numbers(int count) {
  Numbers values;
  for (int i = size(count); i > 0; --i) values.Add(number());
  return values;
}

Draw::Numbers Draw::amounts(int count) {
  Numbers values;
  for (int i = size(count); i > 0; --i) values.Add(one_in(3) ? 0 : positive());
  return values;
}

v1::Matrix Draw::matrix(int rows, int columns) {
  v1::Matrix matrix;
  matrix.set_rows(size(rows));
  matrix.set_columns(size(columns));
  *matrix.mutable_values() = numbers(matrix.rows() * matrix.columns());
  return matrix;
}

// A positive diagonal or a product vv', which is singular. Now and then it is any matrix.
v1::Matrix Draw::weight(int rows) {
  if (one_in(64)) return matrix(rows, rows);
  const bool diagonal = !one_in(8);
  std::vector<double> v(rows);
  for (double& entry : v) entry = diagonal ? positive() : number();
  v1::Matrix weight;
  weight.set_rows(rows);
  weight.set_columns(rows);
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < rows; ++j) weight.add_values(diagonal && i != j ? 0 : v[i] * v[j]);
  }
  return weight;
}

v1::Bounds Draw::bounds(int count, bool may_be_soft) {
  v1::Bounds bounds;
  const bool soft = one_in(may_be_soft ? 3 : 256);
  for (int i = size(count); i > 0; --i) {
    const double centre = one_in(16) ? number() : 0;
    bounds.add_min(one_in(8) ? -Double::infinity() : centre - positive());
    bounds.add_max(one_in(8) ? Double::infinity() : centre + positive());
    if (soft) bounds.add_soft(one_in(4) ? Double::infinity() : 100 * positive());
  }
  return bounds;
}

v1::Setpoint Draw::setpoint() {
  v1::Setpoint setpoint;
  *setpoint.mutable_values() = numbers(outputs_);
  for (int i = one_in(3) ? size(outputs_) : 0; i > 0; --i) setpoint.add_free(one_in(2));
  return setpoint;
}

v1::SampleBounds Draw::sample_bounds(int count) {
  v1::SampleBounds bounds;
  for (const double amount : amounts(one_in(2) ? 1 : count)) bounds.add_min(one_in(4) ? -Double::infinity() : -amount);
  for (const double amount : amounts(one_in(2) ? 1 : count)) bounds.add_max(one_in(4) ? Double::infinity() : amount);
  return bounds;
}

v1::Table Draw::table(int columns) {
  v1::Table table;
  table.set_columns(columns);
  *table.mutable_values() = numbers(columns * (1 + byte() % 5));
  return table;
}

v1::PreviewBounds Draw::preview_bounds(int count) {
  v1::PreviewBounds bounds;
  for (const double sign : {-1, 1}) {
    v1::Table& side = *(sign < 0 ? bounds.mutable_min() : bounds.mutable_max());
    side.set_columns(one_in(2) ? 1 : count);
    for (const double amount : amounts(static_cast<int>(side.columns()) * (byte() % 5)))
      side.add_values(sign * (one_in(4) ? Double::infinity() : amount));
  }
  return bounds;
}

v1::Preview Draw::preview() {
  v1::Preview preview;
  if (one_in(2)) *preview.mutable_setpoint() = table(outputs_);
  if (one_in(2)) *preview.mutable_disturbance() = table(disturbances_);
  if (one_in(8)) *preview.mutable_state() = table(states_);
  if (one_in(8)) *preview.mutable_input() = table(inputs_);
  if (one_in(4)) *preview.mutable_limits()->mutable_input() = preview_bounds(inputs_);
  if (one_in(4)) *preview.mutable_limits()->mutable_input_rate() = preview_bounds(inputs_);
  if (one_in(8)) *preview.mutable_limits()->mutable_state() = preview_bounds(states_);
  if (one_in(8)) *preview.mutable_limits()->mutable_output() = preview_bounds(outputs_);
  return preview;
}

v1::Transfer Draw::transfer(bool continuous) {
  v1::Transfer entry;
  if (one_in(6)) return entry;
  if (continuous && !one_in(4)) {
    entry.set_gain(number());
    for (int i = byte() % 3; i > 0; --i) entry.add_lag(one_in(8) ? -1 : positive());
    if (one_in(6)) entry.add_lead(number());
    entry.set_integrating(one_in(5));
  } else {
    const int order = byte() % 3;
    *entry.mutable_num() = numbers(1 + byte() % (order + 1));
    *entry.mutable_den() = numbers(order + 1);
  }
  if (one_in(2)) entry.set_delay(continuous ? positive() / 4 : byte() % 3);
  return entry;
}

v1::EstimatorOptions Draw::estimator() {
  v1::EstimatorOptions options;
  for (int i = one_in(2) ? size(outputs_) : 0; i > 0; --i) options.add_output_noise(positive());
  if (one_in(4)) *options.mutable_output_drift() = amounts(outputs_);
  if (one_in(4)) *options.mutable_input_drift() = amounts(inputs_);
  if (!is_transfer_ && one_in(4)) *options.mutable_state_noise() = amounts(states_);
  return options;
}

v1::Model Draw::model() {
  v1::Model model;
  const bool continuous = one_in(4) != is_transfer_;
  model.set_time(continuous ? v1::TIME_BASE_CONTINUOUS : v1::TIME_BASE_DISCRETE);
  if (continuous) model.set_sample_time(positive() / 4);
  if (one_in(8)) model.set_time_unit(static_cast<v1::TimeUnit>(size(v1::TIME_UNIT_MINUTES)));
  for (int i = is_transfer_ ? size(outputs_) : 0; i > 0; --i) {
    v1::TransferRow& row = *model.add_transfer();
    for (int j = size(inputs_); j > 0; --j) *row.add_entries() = transfer(continuous);
    v1::TransferRow& other = *model.add_disturbance_transfer();
    for (int j = size(disturbances_); j > 0; --j) *other.add_entries() = transfer(continuous);
  }
  if (is_transfer_) return model;
  for (int j = one_in(4) ? size(inputs_) : 0; j > 0; --j)
    model.add_input_delay(continuous ? positive() / 4 : byte() % 3);
  if (disturbances_ > 0 && one_in(2)) *model.mutable_dd() = matrix(outputs_, disturbances_);
  *model.mutable_a() = matrix(states_, states_);
  // Large matrices of such entries are violently unstable, so most are shrunk.
  if (!one_in(4)) {
    for (double& entry : *model.mutable_a()->mutable_values()) entry /= std::sqrt(states_);
  }
  *model.mutable_b() = matrix(states_, inputs_);
  if (outputs_ != states_) *model.mutable_c() = matrix(outputs_, states_);
  if (disturbances_ > 0) *model.mutable_bd() = matrix(states_, disturbances_);
  return model;
}

v1::Cost Draw::cost() {
  v1::Cost cost;
  if (!is_transfer_ && !one_in(8)) *cost.mutable_q() = weight(states_);
  if (!one_in(16)) *cost.mutable_r() = weight(inputs_);
  if (is_transfer_ || one_in(4)) *cost.mutable_output() = weight(outputs_);
  if (one_in(4)) *cost.mutable_move() = weight(inputs_);
  if (one_in(16)) *cost.mutable_cross() = matrix(states_, inputs_);
  return cost;
}

v1::TargetOptions Draw::target() {
  v1::TargetOptions target;
  for (int i = one_in(2) ? size(outputs_) : 0; i > 0; --i) target.add_rank(size(1 + byte() % 3));
  for (int i = one_in(2) ? size(outputs_) : 0; i > 0; --i) target.add_weight(positive());
  if (one_in(2)) target.set_margin(positive() / 8);
  return target;
}

void Draw::change_limits(v1::Plant& plant) {
  v1::Limits& limits = *plant.mutable_limits();
  limits.Clear();
  if (!one_in(8)) *limits.mutable_input() = bounds(inputs_, false);
  if (v1::Bounds& input = *limits.mutable_input(); !input.min().empty() && one_in(8)) input.set_min(0, input.max(0));
  if (one_in(3)) *limits.mutable_input_rate() = bounds(inputs_, false);
  if (!is_transfer_ && one_in(2)) *limits.mutable_state() = bounds(states_, true);
  if (one_in(4)) *limits.mutable_output() = bounds(outputs_, true);
  while (limits.linear_size() < 3 && one_in(3)) {
    v1::LinearLimit& linear = *limits.add_linear();
    const int rows = 1 + byte() % 3;
    if (!is_transfer_ && one_in(2)) *linear.mutable_state() = matrix(rows, states_);
    if (!linear.has_state() || one_in(2)) *linear.mutable_input() = matrix(rows, inputs_);
    *linear.mutable_bounds() = bounds(rows, true);
  }
}

v1::Plant Draw::plant() {
  v1::Plant plant;
  *plant.mutable_model() = model();
  *plant.mutable_cost() = cost();
  change_limits(plant);
  if (!is_transfer_ && one_in(4)) *plant.mutable_operating_point()->mutable_state() = numbers(states_);
  if (one_in(4)) *plant.mutable_operating_point()->mutable_input() = numbers(inputs_);
  if (one_in(4)) *plant.mutable_setpoint() = setpoint();
  if (one_in(4)) *plant.mutable_target() = target();
  if (one_in(8)) *plant.mutable_operating_point()->mutable_output() = numbers(outputs_);
  if (one_in(8)) *plant.mutable_operating_point()->mutable_disturbance() = numbers(disturbances_);
  if (estimates_) *plant.mutable_estimator() = estimator();
  if (one_in(estimates_ ? 256 : 4)) plant.set_offset_free(positive() / 2);
  return plant;
}

v1::Sample Draw::sample() {
  v1::Sample sample;
  if (!estimates_ || one_in(16)) *sample.mutable_state() = numbers(states_);
  if (estimates_) *sample.mutable_output() = numbers(outputs_);
  for (double& output : *sample.mutable_output()) output = one_in(4) ? Double::quiet_NaN() : output;
  for (int j = one_in(4) ? size(inputs_) : 0; j > 0; --j) sample.add_manual(one_in(2));
  if (one_in(8)) *sample.mutable_limits()->mutable_input() = sample_bounds(inputs_);
  if (one_in(8)) *sample.mutable_limits()->mutable_input_rate() = sample_bounds(inputs_);
  if (one_in(32)) *sample.mutable_limits()->mutable_state() = sample_bounds(states_);
  if (one_in(32)) *sample.mutable_limits()->mutable_output() = sample_bounds(outputs_);
  if (one_in(8)) sample.set_sequence(byte());
  if (!one_in(3)) *sample.mutable_previous_input() = numbers(inputs_);
  if (one_in(4)) *sample.mutable_setpoint() = setpoint();
  if (one_in(2)) *sample.mutable_disturbance() = numbers(disturbances_);
  if (one_in(8)) sample.set_method(static_cast<v1::Method>(size(v1::METHOD_AFBS)));
  // So short that it has always run out, which keeps a finding repeatable.
  if (one_in(16)) sample.set_time_limit(1e-300 * positive());
  sample.set_cold(one_in(8));
  sample.set_with_law(!one_in(4));
  if (one_in(4)) *sample.mutable_preview() = preview();
  return sample;
}

}  // namespace clqr::fuzz
