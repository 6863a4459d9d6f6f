#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace clqr::inline files {

// The separators that spreadsheets write, the least likely to be part of a cell first.
inline constexpr std::string_view kCsvSeparators = "\t;,";

// The separator that a line "sep=;" declares.
std::optional<char> declared_separator(std::string_view line);

// Whether the row goes on in the next line, inside a quoted cell.
bool ends_in_quotes(std::string_view row, char separator);

// A row's cells, trimmed and without their quotes. With a space as the separator, a run of spaces counts as one.
std::vector<std::string> split_cells(std::string_view row, char separator);

bool is_blank(const std::vector<std::string>& cells);

// Whether the cell is a number, with either decimal mark.
bool is_numeric(std::string_view cell);

// Whether the cell is a name, and not a number that is garbled or missing, which must never be skipped.
bool is_label(std::string_view cell);

// Whether the row is a title, a header or units: it has a label and no number.
bool is_heading(const std::vector<std::string>& cells);

// Reads the numbers of one file, which may have decimal points or decimal commas, but not both.
class CellReader {
 public:
  explicit CellReader(char separator) : separator_(separator) {}

  // Learns the file's decimal mark from the first cell that leaves no doubt.
  void observe(std::string_view cell);

  // Throws InputError with a message that goes on from the cell, such as "is not a number".
  double number(std::string_view cell) const;

 private:
  char separator_;
  std::optional<char> mark_;
};

// The text as one cell of a row that commas separate.
std::string csv_cell(std::string_view text);

}  // namespace clqr::inline files
