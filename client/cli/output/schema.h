#pragma once

#include <string>
#include <string_view>

namespace clqr::cli {

// The JSON Schema of the plant file, from the fields of v1::Plant. The text of plant.proto supplies the descriptions.
std::string plant_schema(std::string_view proto);

}  // namespace clqr::cli
