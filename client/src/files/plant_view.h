#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "clqr/v1/options.pb.h"
#include "clqr/v1/plant.pb.h"

namespace clqr::inline files {

// A plant's names with the defaults written out. The states are the user's own.
struct Names {
  explicit Names(const v1::Plant& plant);

  std::vector<std::string> state, input, output, disturbance;
  std::vector<std::string> linear;  // One for each row.
};

// A number of things, for sizing a shorthand and for saying why another size is wrong.
struct Size {
  std::size_t count = 0;                 // 0: not known.
  std::string_view noun;                 // "state"
  std::string_view owner = "the plant";  // "model.A"
  std::string_view letter;               // Of the default names: "x".
  std::vector<std::string> names;        // The user's.
  std::string_view fault;                // Of any key on these things, if the plant can have none.
};

struct Sizes {
  explicit Sizes(const v1::Plant& plant = {});

  Size& operator[](v1::Dimension dimension);

  Size states, inputs, outputs, disturbances;
  Size rows{0, "row", "the limit"};
  Size anything;
};

inline std::span<const double> span_of(const google::protobuf::RepeatedField<double>& list) {
  return {list.data(), static_cast<std::size_t>(list.size())};
}

inline std::span<const double> row_of(const v1::Matrix& matrix, std::size_t row) {
  return span_of(matrix.values()).subspan(row * matrix.columns(), matrix.columns());
}

// result += matrix * vector. An absent matrix adds nothing.
void add_product(const v1::Matrix& matrix, std::span<const double> vector, std::span<double> result);

// Whether samples carry outputs in place of the state.
inline bool has_estimator(const v1::Plant& plant) { return plant.has_estimator() || !plant.model().transfer().empty(); }

// The length of the model's unit of time.
double seconds_per_unit(const v1::Model& model);

// 0 if the model has no sample time.
inline double seconds_per_sample(const v1::Model& model) { return model.sample_time() * seconds_per_unit(model); }

// A free output's is NaN.
std::vector<double> values_of(const v1::Setpoint& setpoint);

// An entry without a value leaves its output free.
v1::Setpoint as_setpoint(const std::vector<std::optional<double>>& values);

// An entry's limits. An absent one is infinite.
struct Range {
  double min, max;
};
Range range_of(const v1::Bounds& bounds, std::size_t index);

// The list, or zeros if it is empty.
std::vector<double> or_zeros(const google::protobuf::RepeatedField<double>& values, std::size_t size);

}  // namespace clqr::inline files
