#include <fmt/format.h>

#include <algorithm>

#include "client/src/files/csv.h"
#include "client/src/files/document.h"
#include "client/src/files/grid.h"
#include "client/src/files/labels.h"
#include "client/src/files/text.h"

namespace clqr::inline files {
namespace {

struct Line {
  int number;
  std::string_view text;
};

struct Row {
  int line;
  std::vector<std::string> cells;
};

constexpr char kNoSeparator = '\n';
constexpr int kMostHeadings = 100;

// The lines that are neither empty nor comments.
std::vector<Line> content_lines(std::string_view text) {
  std::vector<Line> lines;
  int number = 0;
  for (const std::string_view line : split(text, '\n')) {
    ++number;
    const std::string_view content = trim(line);
    if (content.starts_with("```")) throw InputError("remove the Markdown code fence", number);
    // A spreadsheet's errors, such as #DIV/0! and #N/A, are cells and not comments.
    const bool error_cell = content.starts_with("#N/A") || content.find('!') < content.find_first_of(" \t;,");
    const bool comment = content.starts_with('#') && !error_cell;
    if (!comment && line.find_first_not_of(" \t;,\"") != std::string_view::npos) lines.push_back({number, line});
  }
  return lines;
}

// For rows that hold no mark but commas. Whether they are one column with decimal commas, and not two columns.
bool is_one_column(const std::vector<Line>& lines, bool square) {
  bool one = false;
  bool two = false;
  std::size_t rows = 0;
  for (const Line& line : lines) {
    const std::vector<std::string> cells = split_cells(line.text, ',');
    const std::string_view text = trim(line.text);
    if (!is_numeric(text)) {
      if (rows > 0 || std::ranges::any_of(cells, is_numeric)) return false;
      two = cells.size() > 1;  // A header.
      continue;
    }
    if (text.find('.') != std::string_view::npos || text.starts_with(',') || text.ends_with(',')) return false;
    ++rows;
    one = one || cells.size() == 1 || (cells[1].size() > 1 && cells[1].starts_with('0'));
    two = two || text.ends_with(",0");
  }
  if (one || two || rows == 0 || (square && rows == 2)) return one;
  throw InputError(fmt::format("{} could be two numbers, or one with a decimal comma: start the file with a line "
                               "\"sep=,\" for two, or \"sep=;\" for one",
                               cited(trim(lines.back().text))),
                   lines.back().number);
}

char find_separator(const std::vector<Line>& lines, bool square) {
  for (const char separator : kCsvSeparators) {
    if (split_cells(lines.back().text, separator).size() == 1) continue;
    return separator == ',' && is_one_column(lines, square) ? ';' : separator;
  }
  return is_numeric(split_cells(lines.back().text, kNoSeparator).front()) ? kNoSeparator : ' ';
}

// Leaves the table alone, without what stands above it or at its sides. Returns its rows' labels, if it has any.
std::vector<std::string> crop(std::vector<Row>& rows) {
  rows.erase(rows.begin(), std::ranges::find_if_not(rows, is_heading, &Row::cells));
  if (rows.empty()) throw InputError("holds no numbers");

  std::size_t first = rows.front().cells.size();
  for (Row& row : rows) {
    while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
    const auto filled = std::ranges::find_if_not(row.cells, &std::string::empty);
    first = std::min<std::size_t>(first, filled - row.cells.begin());
  }
  for (Row& row : rows) row.cells.erase(row.cells.begin(), row.cells.begin() + first);

  // pandas numbers the columns from 0, after an empty corner.
  const std::vector<std::string>& top = rows.front().cells;
  bool numbered = rows.size() > 1 && top.front().empty();
  for (std::size_t j = 1; j < top.size(); ++j) numbered = numbered && top[j] == std::to_string(j - 1);
  if (numbered) rows.erase(rows.begin());

  const auto has_label = [](const Row& row) {
    return !row.cells.empty() && is_label(row.cells.front()) && row.cells.front().find_first_of("+-.0123456789") != 0;
  };
  std::vector<std::string> labels;
  if (!numbered && !std::ranges::all_of(rows, has_label)) return labels;
  for (Row& row : rows) {
    labels.push_back(row.cells.empty() ? "" : row.cells.front());
    if (!row.cells.empty()) row.cells.erase(row.cells.begin());
  }
  return labels;
}

// The last `count` cells of each heading above this line, and of each comment, in which NumPy puts a header.
std::vector<std::vector<std::string>> headings(std::string_view text, int line, char separator, std::size_t count) {
  std::vector<std::vector<std::string>> found;
  for (int number = 1; number < std::min(line, kMostHeadings); ++number) {
    std::string_view row = text.substr(0, text.find('\n'));
    text.remove_prefix(row.size() + 1);
    if (row.starts_with('#')) row.remove_prefix(1);
    std::vector<std::string> cells = split_cells(row, separator);
    std::erase_if(cells, [](const std::string& cell) { return without_unit(cell).empty(); });
    if (cells.size() == count || cells.size() == count + 1)
      found.emplace(found.begin(), cells.end() - count, cells.end());
  }
  return found;
}

// With its labels and its empty cells. A run of spaces is one separator.
std::size_t count_cells(const std::vector<Line>& lines, char separator) {
  std::size_t count = 0;
  for (const Line& line : lines) {
    const std::string_view text = separator == ' ' ? trim(line.text) : line.text;
    ++count;
    for (std::size_t i = 0; i < text.size(); ++i)
      count += text[i] == separator && (separator != ' ' || text[i - 1] != ' ');
  }
  return count;
}

// Whether a header with an empty corner stands above rows that count from 0, as pandas writes them.
bool has_index(const std::vector<Row>& rows) {
  const auto table = std::ranges::find_if_not(rows, is_heading, &Row::cells);
  if (table == rows.begin() || table == rows.end() || !std::prev(table)->cells.front().empty()) return false;
  return std::all_of(table, rows.end(),
                     [&](const Row& row) { return row.cells.front() == std::to_string(&row - &*table); });
}

Grid read_numbers(const std::vector<Row>& rows, char separator) {
  CellReader reader(separator);
  for (const Row& row : rows) {
    for (const std::string& cell : row.cells) reader.observe(cell);
  }
  Grid grid{rows.size(), rows.front().cells.size(), {}};
  for (const Row& row : rows) {
    for (std::size_t j = 0; j < row.cells.size(); ++j) {
      if (row.cells[j].empty())
        throw InputError(fmt::format("column {} is empty: write 0 for a zero", j + 1), row.line);
      try {
        grid.values.push_back(reader.number(row.cells[j]));
      } catch (const InputError& error) {
        throw InputError(fmt::format("{} in column {} {}", cited(row.cells[j]), j + 1, error.what()), row.line);
      }
    }
    if (row.cells.size() != grid.columns) {
      throw InputError(fmt::format("the row has {}, but line {} has {}", counted(row.cells.size(), "number"),
                                   rows.front().line, grid.columns),
                       row.line);
    }
  }
  return grid;
}

}  // namespace

Grid parse_csv(std::string_view bytes, bool square) {
  const std::string text = decode(bytes);
  std::vector<Line> lines = content_lines(text);
  const std::optional<char> declared = lines.empty() ? std::nullopt : declared_separator(lines.front().text);
  if (declared) lines.erase(lines.begin());
  if (lines.empty()) throw InputError("holds no numbers");
  const char separator = declared ? *declared : find_separator(lines, square);
  if (count_cells(lines, separator) > kMaxValues) {
    throw InputError(fmt::format("has more than {} values", kMaxValues));
  }

  std::vector<Row> rows;
  rows.reserve(lines.size());
  for (const Line& line : lines) rows.push_back({line.number, split_cells(line.text, separator)});
  std::erase_if(rows, [](const Row& row) { return is_blank(row.cells); });
  if (has_index(rows)) {
    for (Row& row : rows) row.cells.front().clear();
  }
  std::vector<std::string> labels = crop(rows);
  Grid grid = read_numbers(rows, separator);
  if (!labels.empty()) grid.row_labels = {std::move(labels)};
  grid.column_labels = headings(text, rows.front().line, separator, grid.columns);
  return grid;
}

}  // namespace clqr::inline files
