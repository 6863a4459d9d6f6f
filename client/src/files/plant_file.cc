#include "clqr/client/plant_file.h"

#include <utility>

#include "client/src/files/message_reader.h"
#include "client/src/files/text.h"

namespace clqr::client {
namespace {

std::string shown(const std::filesystem::path& path) {
  return path == "-" ? "standard input" : printable(path.native());
}

}  // namespace

std::string PlantFile::locate(std::string_view message) const {
  std::string_view field = message.substr(0, message.find_first_of(" :,"));
  while (!field.empty() && !lines.contains(field)) {
    const std::size_t part = field.find_last_of(".[");
    field = field.substr(0, part == std::string_view::npos ? 0 : part);
  }
  return InputError(std::string(message), field.empty() ? 0 : lines.find(field)->second).in(path).what();
}

PlantFile read_plant_file(const std::filesystem::path& path) {
  std::string bytes;
  try {
    bytes = read_bytes(path);
  } catch (const InputError& error) {
    throw error.in(shown(path));
  }
  return parse_plant_file(bytes, path, path.parent_path());
}

PlantFile parse_plant_file(std::string_view bytes, const std::filesystem::path& path,
                           const std::optional<std::filesystem::path>& folder) {
  try {
    const Document document(decode(bytes));
    Origin origin{folder, {}};
    v1::Plant plant;
    read_message(Field(document, "the plant file", origin).required("`clqr init` writes one to start from"), plant);
    if (plant.name().empty() && path != "-") plant.set_name(printable(path.stem().native()));
    return {std::move(plant), shown(path), std::move(origin.lines)};
  } catch (const InputError& error) {
    throw error.in(shown(path));
  }
}

}  // namespace clqr::client
