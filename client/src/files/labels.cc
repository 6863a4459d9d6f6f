#include "client/src/files/labels.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "client/src/files/text.h"

namespace clqr::inline files {
namespace {

using Labels = std::vector<std::vector<std::string>>;

// Without what spellings of one name differ in.
std::string gist_of(std::string_view text) {
  std::string gist = lower(text);
  std::erase_if(gist, [](char c) { return c == ' ' || c == '_'; });
  return gist;
}

// For each name that one label bears, its index and that label's.
std::map<std::size_t, std::size_t> matches(const std::vector<std::string>& labels, const Size& size, bool own) {
  std::map<std::size_t, std::size_t> found;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    const std::string name = own && i < size.names.size() ? size.names[i] : fmt::format("{}{}", size.letter, i + 1);
    std::vector<std::size_t> places = places_of(trim(name), labels);
    if (places.empty()) places = places_of(fmt::format("{}.{}", size.noun, trim(name)), labels);
    if (places.size() == 1) found[i] = places[0];
  }
  return found;
}

// For each name, its place among the labels. Empty if no set of labels tells. The default names count second.
std::vector<std::size_t> order_of(const Labels& sets, const Size& size, bool strict = true) {
  for (const std::vector<std::string>& labels : sets) {
    for (const bool own : {true, false}) {
      std::vector<std::size_t> order;
      const std::string* astray = nullptr;
      for (const auto& [i, place] : matches(labels, size, own)) {
        order.push_back(place);
        if (own && place != i && i < size.names.size() && !astray) astray = &size.names[i];
      }
      if (std::set(order.begin(), order.end()).size() == labels.size()) return order;
      if (!astray || !strict) continue;
      throw InputError(
          fmt::format("has the label {0} in another place than names.{1} has it, but not every {1}'s name: "
                      "label each {1} with its name",
                      cited(*astray), size.noun));
    }
  }
  return {};
}

// Outputs often bear the names of states, so one side's labels do not tell for C.
bool is_transposed(const Grid& grid, const Size& rows, const Size& columns) {
  const int sides =
      !order_of(grid.row_labels, columns, false).empty() + !order_of(grid.column_labels, rows, false).empty();
  return !grid.is_vector() && sides > (rows.noun == "output" ? 1 : 0);
}

}  // namespace

std::string_view without_unit(std::string_view label) {
  if (!label.ends_with(']') && !label.ends_with(')')) return label;
  return trim(label.substr(0, label.rfind(label.ends_with(']') ? '[' : '(')));
}

std::vector<std::size_t> places_of(std::string_view name, const std::vector<std::string>& labels) {
  const std::string gist = gist_of(name);
  std::vector<std::size_t> exact;
  std::vector<std::size_t> loose;
  for (std::size_t j = 0; j < labels.size(); ++j) {
    if (labels[j] == name) exact.push_back(j);
    if (gist_of(labels[j]) == gist || gist_of(without_unit(labels[j])) == gist) loose.push_back(j);
  }
  return exact.empty() ? loose : exact;
}

bool bears_a_name(const Grid& grid, const Size& size) {
  const auto is_name = [&](const std::vector<std::string>& labels) {
    return std::ranges::any_of(size.names, [&](const auto& name) { return !places_of(trim(name), labels).empty(); });
  };
  return std::ranges::any_of(grid.row_labels, is_name) || std::ranges::any_of(grid.column_labels, is_name);
}

void arrange_by_labels(Grid& grid, const Size& rows, const Size& columns) {
  const std::vector<std::size_t> down = order_of(grid.row_labels, rows);
  const std::vector<std::size_t> across = order_of(grid.column_labels, columns);
  if (down.empty() && across.empty() && is_transposed(grid, rows, columns)) {
    throw InputError(
        fmt::format("has a row for each {0}, but needs a column for each {0}: transpose it", columns.noun));
  }
  if (std::ranges::is_sorted(down) && std::ranges::is_sorted(across)) return;
  if (rows.noun == columns.noun && (down.empty() || across.empty())) {
    throw InputError(fmt::format("has its {} labelled in another order than the plant's {}s: label its {} too",
                                 down.empty() ? "columns" : "rows", rows.noun, down.empty() ? "rows" : "columns"));
  }
  const std::vector<double> given = grid.values;
  for (std::size_t i = 0; i < grid.rows; ++i) {
    for (std::size_t j = 0; j < grid.columns; ++j) {
      grid.values[i * grid.columns + j] =
          given[(down.empty() ? i : down[i]) * grid.columns + (across.empty() ? j : across[j])];
    }
  }
}

}  // namespace clqr::inline files
