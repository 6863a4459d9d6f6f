#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace clqr::cli {

// Aligned columns for people. Users' names cannot steer the terminal from a cell.
class Table {
 public:
  // The first `text_columns` columns are aligned left, the others right.
  explicit Table(std::vector<std::string> header, std::size_t text_columns = 1);

  void add(std::vector<std::string> row);

  // Each line is indented by two spaces.
  std::string text() const;

 private:
  std::size_t text_columns_;
  std::vector<std::vector<std::string>> rows_;
};

// A number to five digits, or "-" for NaN.
std::string brief(double number);

// "12.3 µs", "4.5 ms", "2 min".
std::string duration_text(double seconds);

// The columns that the text takes in a terminal.
std::size_t width_of(std::string_view text);

}  // namespace clqr::cli
