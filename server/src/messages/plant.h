#pragma once

#include <cstddef>
#include <string>

#include "clqr/core/design.h"
#include "clqr/v1/plant.pb.h"

// Plants and designs between their messages and the core's types. What a message can get wrong and a core type cannot
// hold is refused here; all else is for the core to judge.
namespace clqr::server {

core::Plant to_core(const v1::Plant& message, std::size_t max_dimension);

// Of the whole model, at most. Refuses a faulty model, and one that has too many.
std::size_t count_states(const core::Model& model, std::size_t max_dimension);

// Keeps the setpoint's storage.
void to_core(const v1::Setpoint& message, core::Setpoint& setpoint);

// Absent if unspecified.
std::optional<core::Method> to_core(v1::Method method, const char* field);

void write_matrix(const core::Matrix& matrix, v1::Matrix& message);

v1::Design to_message(const core::Design& design);

}  // namespace clqr::server
