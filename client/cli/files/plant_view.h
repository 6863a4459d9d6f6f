#pragma once

#include <span>
#include <string>
#include <vector>

#include "clqr/v1/plant.pb.h"

namespace clqr::cli {

// A plant's names with the defaults written out. Measured disturbances are d1, d2, ...
struct Names {
  explicit Names(const v1::Plant& plant);

  std::vector<std::string> state, input, output, disturbance;
  std::vector<std::string> linear;  // One for each row.
};

inline std::span<const double> span_of(const google::protobuf::RepeatedField<double>& list) {
  return {list.data(), static_cast<std::size_t>(list.size())};
}

inline std::span<const double> row_of(const v1::Matrix& matrix, std::size_t row) {
  return span_of(matrix.values()).subspan(row * matrix.columns(), matrix.columns());
}

// result += matrix * vector. An absent matrix adds nothing.
void add_product(const v1::Matrix& matrix, std::span<const double> vector, std::span<double> result);

// y = C x, for a model whose C is written out.
std::vector<double> outputs_at(const v1::Model& model, std::span<const double> state);

// The sample's setpoint, or else the plant's, or else the outputs at the operating point. A free output's is NaN.
std::vector<double> setpoint_in_force(const v1::Plant& plant, const v1::Model& model, const v1::Setpoint& of_sample);

// A free output's is NaN.
std::vector<double> values_of(const v1::Setpoint& setpoint);

// An entry's limits. An absent one is infinite.
struct Range {
  double min, max;
};
Range range_of(const v1::Bounds& bounds, std::size_t index);

// The list, or zeros if it is empty.
std::vector<double> or_zeros(const google::protobuf::RepeatedField<double>& values, std::size_t size);

}  // namespace clqr::cli
