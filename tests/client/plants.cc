#include "tests/client/plants.h"

#include <cmath>
#include <stdexcept>

#include "tests/support/process.h"

namespace clqr::test {
namespace {

bool within(const v1::Bounds& bounds, const Numbers& values) {
  for (int i = 0; i < std::ssize(values); ++i) {
    if (!bounds.min().empty() && values[i] < bounds.min(i) - 1e-9 * std::abs(bounds.min(i))) return false;
    if (!bounds.max().empty() && values[i] > bounds.max(i) + 1e-9 * std::abs(bounds.max(i))) return false;
  }
  return true;
}

}  // namespace

v1::Matrix matrix_of(const std::vector<Numbers>& rows) {
  v1::Matrix matrix;
  matrix.set_rows(rows.size());
  matrix.set_columns(rows.front().size());
  for (const Numbers& row : rows) matrix.mutable_values()->Add(row.begin(), row.end());
  return matrix;
}

void set_bounds(v1::Bounds& bounds, const Numbers& min, const Numbers& max) {
  bounds.mutable_min()->Assign(min.begin(), min.end());
  bounds.mutable_max()->Assign(max.begin(), max.end());
}

v1::Plant toy_plant(const std::string& name) {
  v1::Plant plant;
  plant.set_name(name);
  plant.mutable_model()->set_time(v1::TIME_BASE_DISCRETE);
  *plant.mutable_model()->mutable_a() = matrix_of({{1.1, 2}, {0, 0.95}});
  *plant.mutable_model()->mutable_b() = matrix_of({{0}, {0.0787}});
  *plant.mutable_cost()->mutable_q() = matrix_of({{2, -2}, {-2, 2}});
  *plant.mutable_cost()->mutable_r() = matrix_of({{2}});
  set_bounds(*plant.mutable_limits()->mutable_state(), {-10, -10}, {10, 10});
  set_bounds(*plant.mutable_limits()->mutable_input(), {-1}, {1});
  return plant;
}

v1::Plant heated_room() {
  v1::Plant plant;
  v1::Model& model = *plant.mutable_model();
  model.set_time(v1::TIME_BASE_CONTINUOUS);
  model.set_sample_time(900);
  *model.mutable_a() = matrix_of({{-2.5e-4, 2e-4}, {1e-5, -1.2e-5}});
  *model.mutable_b() = matrix_of({{2e-4}, {0}});
  *model.mutable_c() = matrix_of({{1, 0}});
  *model.mutable_bd() = matrix_of({{5e-5}, {2e-6}});
  *plant.mutable_cost()->mutable_output() = matrix_of({{1}});
  *plant.mutable_cost()->mutable_move() = matrix_of({{0.1}});
  set_bounds(*plant.mutable_limits()->mutable_input(), {0}, {12});
  set_bounds(*plant.mutable_limits()->mutable_output(), {20}, {24});
  plant.mutable_limits()->mutable_output()->add_soft(100);
  for (const double state : {21.0, 18.33}) plant.mutable_operating_point()->add_state(state);
  plant.mutable_operating_point()->add_input(6.67);
  return plant;
}

v1::Plant integrators(int size) {
  std::vector rows(size, Numbers(size));
  for (int i = 0; i < size; ++i) rows[i][i] = 1;
  v1::Plant plant;
  plant.mutable_model()->set_time(v1::TIME_BASE_DISCRETE);
  *plant.mutable_model()->mutable_a() = *plant.mutable_model()->mutable_b() = matrix_of(rows);
  *plant.mutable_cost()->mutable_q() = *plant.mutable_cost()->mutable_r() = matrix_of(rows);
  return plant;
}

v1::Sample sample_of(const Numbers& state, const Numbers& previous_input) {
  v1::Sample sample;
  sample.mutable_state()->Assign(state.begin(), state.end());
  sample.mutable_previous_input()->Assign(previous_input.begin(), previous_input.end());
  return sample;
}

Numbers times(const v1::Matrix& matrix, const Numbers& vector) {
  Numbers product(matrix.rows());
  for (int i = 0; i < matrix.values_size(); ++i) {
    product[i / matrix.columns()] += matrix.values(i) * vector.at(i % matrix.columns());
  }
  return product;
}

Numbers next_state(const v1::Plant& plant, const Numbers& state, const Numbers& input) {
  Numbers next = times(plant.model().a(), state);
  const Numbers push = times(plant.model().b(), input);
  for (std::size_t i = 0; i < next.size(); ++i) next[i] += push[i];
  return next;
}

testing::AssertionResult is_safe(const v1::Plant& plant, const Numbers& input, const Numbers& previous) {
  const auto breaks = [&](const char* what) {
    return testing::AssertionFailure() << testing::PrintToString(input) << " after " << testing::PrintToString(previous)
                                       << " breaks " << what;
  };
  if (input.size() != plant.model().b().columns()) return breaks("the size");
  Numbers move = previous;
  for (std::size_t i = 0; i < input.size(); ++i) {
    if (!std::isfinite(input[i])) return breaks("finiteness");
    if (!previous.empty()) move[i] = input[i] - previous[i];
  }
  if (!within(plant.limits().input(), input)) return breaks("an input limit");
  if (!within(plant.limits().input_rate(), move)) return breaks("a rate limit");
  for (const v1::LinearLimit& linear : plant.limits().linear()) {
    if (!linear.has_state() && !within(linear.bounds(), times(linear.input(), input))) return breaks("a linear limit");
  }
  return testing::AssertionSuccess();
}

client::Decision step_until_reply(client::Loop& loop, const v1::Sample& sample) {
  v1::Sample unhurried = sample;
  unhurried.set_time_limit(kPatience.count());
  client::Decision decision;
  if (!eventually([&] { return (decision = loop.step(unhurried)).reply.has_value(); })) {
    throw std::runtime_error("no reply: " + decision.reason);
  }
  return decision;
}

}  // namespace clqr::test
