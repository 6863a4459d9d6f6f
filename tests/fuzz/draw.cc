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
      disturbances_(one_in(4) ? 1 + byte() % 2 : 0) {}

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

v1::Model Draw::model() {
  v1::Model model;
  model.set_time(one_in(4) ? v1::TIME_BASE_CONTINUOUS : v1::TIME_BASE_DISCRETE);
  if (model.time() == v1::TIME_BASE_CONTINUOUS) model.set_sample_time(positive() / 4);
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
  if (!one_in(8)) *cost.mutable_q() = weight(states_);
  if (!one_in(16)) *cost.mutable_r() = weight(inputs_);
  if (one_in(4)) *cost.mutable_output() = weight(outputs_);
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
  if (one_in(2)) *limits.mutable_state() = bounds(states_, true);
  if (one_in(4)) *limits.mutable_output() = bounds(outputs_, true);
  while (limits.linear_size() < 3 && one_in(3)) {
    v1::LinearLimit& linear = *limits.add_linear();
    const int rows = 1 + byte() % 3;
    if (one_in(2)) *linear.mutable_state() = matrix(rows, states_);
    if (!linear.has_state() || one_in(2)) *linear.mutable_input() = matrix(rows, inputs_);
    *linear.mutable_bounds() = bounds(rows, true);
  }
}

v1::Plant Draw::plant() {
  v1::Plant plant;
  *plant.mutable_model() = model();
  *plant.mutable_cost() = cost();
  change_limits(plant);
  if (one_in(4)) *plant.mutable_operating_point()->mutable_state() = numbers(states_);
  if (one_in(4)) *plant.mutable_operating_point()->mutable_input() = numbers(inputs_);
  if (one_in(4)) *plant.mutable_setpoint() = setpoint();
  if (one_in(4)) *plant.mutable_target() = target();
  if (one_in(4)) plant.set_offset_free(positive() / 2);
  return plant;
}

v1::Sample Draw::sample() {
  v1::Sample sample;
  *sample.mutable_state() = numbers(states_);
  if (!one_in(3)) *sample.mutable_previous_input() = numbers(inputs_);
  if (one_in(4)) *sample.mutable_setpoint() = setpoint();
  if (one_in(2)) *sample.mutable_disturbance() = numbers(disturbances_);
  if (one_in(8)) sample.set_method(static_cast<v1::Method>(size(v1::METHOD_AFBS)));
  // So short that it has always run out, which keeps a finding repeatable.
  if (one_in(16)) sample.set_time_limit(1e-300 * positive());
  sample.set_cold(one_in(8));
  sample.set_with_law(!one_in(4));
  return sample;
}

}  // namespace clqr::fuzz
