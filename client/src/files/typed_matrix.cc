#include <fmt/format.h>

#include <algorithm>

#include "client/src/files/document.h"
#include "client/src/files/grid.h"
#include "client/src/files/text.h"

namespace clqr::inline files {

Grid parse_matlab(std::string_view text) {
  text = trim(text);
  if (text.ends_with(';')) text = trim(text.substr(0, text.size() - 1));
  const bool transpose = text.ends_with('\'');
  if (transpose) text.remove_suffix(1);
  if (!text.starts_with('[') || !text.ends_with(']')) throw InputError("lacks its closing ]");

  std::string body(text.substr(1, text.size() - 2));
  std::ranges::replace(body, '\n', ';');
  std::ranges::replace_if(body, [](char c) { return c == ',' || c == '\t'; }, ' ');
  Grid grid;
  for (const std::string_view row : split(body, ';')) {
    std::size_t count = 0;
    for (const std::string_view entry : split(row, ' ')) {
      if (entry.empty()) continue;
      const std::optional<double> value = parse_number(entry);
      if (!value) {
        throw InputError(
            fmt::format("has {} in row {}, which {}", cited(entry), grid.rows + 1, why_not_a_number(entry)));
      }
      if (grid.values.size() == kMaxValues) throw InputError(fmt::format("has more than {} values", kMaxValues));
      grid.values.push_back(*value);
      ++count;
    }
    if (count == 0) continue;
    if (++grid.rows == 1) grid.columns = count;
    if (count != grid.columns) {
      throw InputError(
          fmt::format("has {} in row {}, but {} in row 1", counted(count, "entry"), grid.rows, grid.columns));
    }
  }
  return transpose ? grid.transposed() : grid;
}

}  // namespace clqr::inline files
