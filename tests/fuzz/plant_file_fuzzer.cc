// Any bytes are either refused with an InputError or read: as a plant file, and as each matrix file that we parse
// ourselves. A plant that was read is written out in a form that reads back the same.
#include <google/protobuf/util/message_differencer.h>

#include <cstdint>
#include <cstdlib>
#include <iostream>

#include "client/src/files/grid.h"
#include "clqr/client/plant_file.h"

namespace clqr::cli {
namespace {

template <class Read>
auto unless_refused(const Read& read) -> std::optional<decltype(read())> {
  try {
    return read();
  } catch (const client::InputError&) {
    return std::nullopt;
  }
}

void check_reads_back(const v1::Plant& plant, const std::string& written) {
  const v1::Plant again = client::parse_plant_file(written, "plant.yaml").plant;
  if (google::protobuf::util::MessageDifferencer::Equivalent(plant, again)) return;
  std::cerr << "The plant\n" << plant.DebugString() << "was written as\n" << written;
  std::cerr << "and read as\n" << again.DebugString();
  std::abort();
}

void check_shape(const std::optional<Grid>& grid) {
  if (grid && grid->values.size() != grid->rows * grid->columns) std::abort();
}

void fuzz(std::string_view bytes) {
  if (const auto file = unless_refused([&] { return client::parse_plant_file(bytes, "plant.yaml"); })) {
    check_reads_back(file->plant, client::plant_as_yaml(file->plant));
    check_reads_back(file->plant, client::plant_as_json(file->plant));
  }
  check_shape(unless_refused([&] { return parse_csv(bytes, bytes.size() % 2 == 0); }));
  check_shape(unless_refused([&] { return parse_npy(bytes); }));
}

}  // namespace
}  // namespace clqr::cli

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  clqr::cli::fuzz({reinterpret_cast<const char*>(data), size});
  return 0;
}
