#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "clqr/client/input_error.h"
#include "clqr/v1/plant.pb.h"

namespace clqr::client {

// A plant as read from a file (docs/plant-file.md), with its shorthands written out. Reading checks the form. Whether
// the plant makes sense is for the service to say.
struct PlantFile {
  v1::Plant plant;
  std::string path;
  // From a field that the file holds, such as "model.B" or "limits.linear[0].max", to its line.
  std::map<std::string, int, std::less<>> lines;

  // Puts the file and the line before a message of the service that starts with a field. A field that the file lacks
  // gets the line of the section that should hold it.
  std::string locate(std::string_view message) const;
};

// Throws InputError, with the file and the line in its message.
PlantFile read_plant_file(const std::filesystem::path& path);

// The same for a file's bytes. `path` is used in messages and for the default name. Matrix files are looked for in
// `folder`; without one they are refused, so that no file is opened.
PlantFile parse_plant_file(std::string_view bytes, const std::filesystem::path& path,
                           const std::optional<std::filesystem::path>& folder = std::nullopt);

// A YAML or JSON plant file that reads back as the same plant.
std::string plant_as_yaml(const v1::Plant& plant);
std::string plant_as_json(const v1::Plant& plant);

}  // namespace clqr::client
