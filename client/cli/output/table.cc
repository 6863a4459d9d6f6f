#include "client/cli/output/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/src/files/text.h"

namespace clqr::cli {

Table::Table(std::vector<std::string> header, std::size_t text_columns) : text_columns_(text_columns) {
  add(std::move(header));
}

void Table::add(std::vector<std::string> row) {
  for (std::string& cell : row) cell = printable(cell);
  rows_.push_back(std::move(row));
}

std::string Table::text() const {
  std::vector<std::size_t> widths;
  for (const auto& row : rows_) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t j = 0; j < row.size(); ++j) widths[j] = std::max(widths[j], width_of(row[j]));
  }
  std::string text;
  for (const auto& row : rows_) {
    std::string line;
    for (std::size_t j = 0; j < row.size(); ++j) {
      const std::string gap(widths[j] - width_of(row[j]), ' ');
      line += "  " + (j < text_columns_ ? row[j] + gap : gap + row[j]);
    }
    text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  }
  return text;
}

std::string brief(double number) { return std::isnan(number) ? "-" : fmt::format("{:.5g}", number == 0 ? 0 : number); }

std::string duration_text(double seconds) {
  if (seconds < 0.9995e-3) return fmt::format("{:.3g} µs", seconds * 1e6);
  if (seconds < 0.9995) return fmt::format("{:.3g} ms", seconds * 1e3);
  if (seconds < 120) return fmt::format("{:.3g} s", seconds);
  if (seconds < 7200) return fmt::format("{:.3g} min", seconds / 60);
  return fmt::format("{:.{}g} h", seconds / 3600, seconds < 999 * 3600 ? 3 : 5);
}

std::size_t width_of(std::string_view text) {
  // fmt knows which letters are wide, and tells it by how much it pads.
  const std::size_t room = 2 * text.size() + 1;
  return room + text.size() - fmt::format("{:{}}", text, room).size();
}

}  // namespace clqr::cli
