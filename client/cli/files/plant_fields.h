#pragma once

#include <optional>
#include <vector>

#include "client/cli/files/field.h"
#include "clqr/v1/plant.pb.h"

namespace clqr::cli {

// What plant files share with scenarios and samples.

struct Sizes {
  explicit Sizes(const v1::Model& model);

  Size states, inputs, outputs, disturbances;
};

// Throws InputError if a flag's list is neither empty nor of this size.
void check_size(std::string_view flag, std::size_t count, Size size);

// An entry without a value leaves its output free.
v1::Setpoint as_setpoint(const std::vector<std::optional<double>>& values);

v1::Method read_method(const Field& field);

// The size of a matrix whose rows stand for the states, as messages put it.
inline Size rows_of_a(const v1::Model& model) { return {model.a().rows(), "state", "model.A"}; }

}  // namespace clqr::cli
