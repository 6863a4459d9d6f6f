#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace clqr::inline files {

// Numbers as a file gives them, before the field that holds them says what their shape means.
struct Grid {
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<double> values;  // Row after row.

  // The labels of a CSV file. There may be several sets, such as a header and a row of units.
  std::vector<std::vector<std::string>> row_labels, column_labels;

  bool is_vector() const { return rows == 1 || columns == 1; }

  Grid transposed() const {
    Grid result{columns, rows, {}, column_labels, row_labels};
    for (std::size_t j = 0; j < columns; ++j) {
      for (std::size_t i = 0; i < rows; ++i) result.values.push_back(values[i * columns + j]);
    }
    return result;
  }
};

// Up to eight bytes of a binary file as an unsigned number.
inline std::uint64_t as_integer(std::string_view bytes, bool big_endian) {
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    value = value << 8 | static_cast<unsigned char>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  }
  return value;
}

// The functions below throw InputError, with a message that leaves the field and the file to the caller.

// A matrix typed as in MATLAB: "[1.1 2; 0 0.95]".
Grid parse_matlab(std::string_view text);

// `square` says that the field is square, which can settle what the commas mean.
Grid parse_csv(std::string_view bytes, bool square);

Grid parse_npy(std::string_view bytes);

// Without a `variable`, reads the one named `key`, or else the only one.
Grid read_mat(const std::filesystem::path& path, const std::optional<std::string>& variable, std::string_view key);

}  // namespace clqr::inline files
