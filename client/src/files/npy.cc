// NumPy's format: a magic string, a version, the length of a header, the header as a Python dictionary, and the data.
#include <fmt/format.h>

#include <bit>
#include <cstdint>

#include "client/src/files/document.h"
#include "client/src/files/grid.h"
#include "client/src/files/text.h"

namespace clqr::inline files {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";

std::string_view take(std::string_view& bytes, std::size_t count) {
  if (count > bytes.size()) throw InputError("is cut short");
  const std::string_view taken = bytes.substr(0, count);
  bytes.remove_prefix(count);
  return taken;
}

// The header from the value of a key on.
std::string_view value_of(std::string_view header, std::string_view key) {
  const std::size_t at = header.find(fmt::format("'{}':", key));
  if (at == std::string_view::npos) throw InputError("is damaged");
  return trim(header.substr(at + key.size() + 3));
}

struct Type {
  bool big_endian;
  char kind;
  std::size_t size;

  double read(std::string_view bytes) const {
    const std::uint64_t bits = as_integer(bytes, big_endian);
    if (kind == 'f') {
      return size == 8 ? std::bit_cast<double>(bits) : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    }
    const std::size_t unused = 64 - 8 * size;
    return kind == 'i' ? static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused)
                       : static_cast<double>(bits);
  }
};

// From a type such as '<f8'.
Type parse_type(std::string_view text) {
  if (text.size() > 2 && text[2] == 'c') throw InputError("holds complex numbers");
  for (const std::string_view known : {"f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "b1"}) {
    if (text.size() > 4 && text.substr(2, 2) == known && text[4] == '\'') {
      return {text[1] == '>', known[0], static_cast<std::size_t>(known[1] - '0')};
    }
  }
  throw InputError("is not a numeric matrix: save it with dtype=float");
}

// From a shape such as (2, 3), (2,) or ().
Grid parse_shape(std::string_view text) {
  if (!text.starts_with('(')) throw InputError("is damaged");
  std::vector<std::size_t> sizes;
  for (const std::string_view part : split(text.substr(1, text.find(')') - 1), ',')) {
    if (trim(part).empty()) continue;
    const double size = parse_number(part).value_or(-1);
    if (!(size >= 0)) throw InputError("is damaged");
    sizes.push_back(size > kMaxValues ? kMaxValues + 1 : static_cast<std::size_t>(size));
  }
  if (sizes.size() > 2) throw InputError("has more than two dimensions");
  sizes.resize(2, 1);
  if (sizes[0] * sizes[1] > kMaxValues) throw InputError(fmt::format("has more than {} values", kMaxValues));
  return {sizes[0], sizes[1], {}};
}

}  // namespace

Grid parse_npy(std::string_view bytes) {
  if (!bytes.starts_with(kMagic)) throw InputError("is not a NumPy file: write it with numpy.save");
  bytes.remove_prefix(kMagic.size());
  const bool version_1 = take(bytes, 2)[0] == 1;
  const std::uint64_t header_size = as_integer(take(bytes, version_1 ? 2 : 4), false);
  const std::string_view header = take(bytes, header_size);

  const Type type = parse_type(value_of(header, "descr"));
  Grid grid = parse_shape(value_of(header, "shape"));
  for (std::size_t i = 0; i < grid.rows * grid.columns; ++i) grid.values.push_back(type.read(take(bytes, type.size)));
  if (!value_of(header, "fortran_order").starts_with("True")) return grid;
  return Grid{grid.columns, grid.rows, grid.values}.transposed();
}

}  // namespace clqr::inline files
