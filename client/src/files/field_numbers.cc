// The lists, matrices and weights of a document.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "client/src/files/field.h"
#include "client/src/files/labels.h"
#include "client/src/files/text.h"

namespace clqr::inline files {
namespace {

using Kind = Node::Kind;

constexpr double kNull = std::numeric_limits<double>::quiet_NaN();

struct FileName {
  std::string path;
  std::string extension;
  std::optional<std::string> variable;
};

std::optional<FileName> as_file_name(std::string_view text) {
  FileName name{std::string(text), {}, {}};
  if (const std::size_t at = lower(text).rfind(".mat:"); at != std::string::npos) {
    name = {std::string(text.substr(0, at + 4)), {}, std::string(trim(text.substr(at + 5)))};
  }
  name.extension = lower(std::filesystem::path(name.path).extension().native());
  for (const std::string_view known : {".csv", ".tsv", ".txt", ".npy", ".mat"}) {
    if (name.extension == known) return name;
  }
  return std::nullopt;
}

// YAML reads [1 2; 3 4] without quotes as a list of one text. This gives back what was typed.
std::optional<std::string> as_matlab(const Node& list) {
  const auto is_typed = [](const Node* item) { return item->kind == Kind::kScalar && item->plain; };
  const auto is_several = [](const Node* item) { return item->text.find_first_of(" \t;") != std::string::npos; };
  if (!list.plain || !std::ranges::all_of(list.children, is_typed) || std::ranges::none_of(list.children, is_several)) {
    return std::nullopt;
  }
  std::string text = "[";
  for (const Node* item : list.children) text += item->text + ",";
  return text + "]";
}

// Rows and columns count from 1. Row 0 is a flat list, and column 0 a single number.
std::string place(std::size_t row, std::size_t column) {
  if (row > 0) return fmt::format(" in row {}, column {}", row, column);
  return column > 0 ? fmt::format(" as entry {}", column) : "";
}

v1::Matrix as_matrix(const Grid& grid) {
  v1::Matrix matrix;
  if (grid.values.empty()) return matrix;
  matrix.set_rows(grid.rows);
  matrix.set_columns(grid.columns);
  matrix.mutable_values()->Add(grid.values.begin(), grid.values.end());
  return matrix;
}

void lay_out(Grid& grid, bool as_column) {
  if (as_column != (grid.columns == 1)) grid = grid.transposed();
}

}  // namespace

void Field::require_things(const Size& size) const {
  if (*this && !size.fault.empty()) fail(size.fault);
}

void Field::check_count(std::size_t count, std::string_view noun, const Size& size) const {
  if (count == size.count || size.count == 0) return;
  fail(fmt::format("has {}, but {} has {}", counted(count, noun), size.owner, counted(size.count, size.noun)));
}

double Field::entry(const Node& node, std::size_t row, std::size_t column, Allowed allowed) const {
  if (node.kind == Kind::kNull && allowed.null) return kNull;
  if (node.kind != Kind::kScalar) {
    const char* found = node.kind == Kind::kNull ? "null" : "more than one value";
    fail_at(node, fmt::format("has {}{}, where a number belongs", found, place(row, column)));
  }
  const std::optional<double> value = parse_number(node.text);
  if (value && (std::isfinite(*value) || (std::isinf(*value) ? allowed.infinite : allowed.nan))) return *value;
  fail_at(node, fmt::format("has {}{}, which {}", cited(node.text), place(row, column),
                            value ? "is not finite" : why_not_a_number(node.text)));
}

Field::Numbers Field::listed_numbers(Allowed allowed) const {
  const std::vector<const Node*>& items = node_->children;
  Grid grid;
  if (items.empty() || items.front()->kind != Kind::kList) {
    for (const Node* item : items) grid.values.push_back(entry(*item, 0, grid.values.size() + 1, allowed));
    grid.rows = grid.values.size();
    grid.columns = 1;
    return {std::move(grid), Form::kFlat};
  }
  grid.columns = items.front()->children.size();
  for (const Node* row : items) {
    ++grid.rows;
    if (row->kind != Kind::kList) fail_at(*row, fmt::format("has no brackets around row {}", grid.rows));
    std::size_t column = 0;
    for (const Node* item : row->children) grid.values.push_back(entry(*item, grid.rows, ++column, allowed));
    if (column != grid.columns) {
      fail_at(*row,
              fmt::format("has {} in row {}, but {} in row 1", counted(column, "entry"), grid.rows, grid.columns));
    }
  }
  return {std::move(grid), Form::kRows};
}

Grid Field::typed_grid(std::string_view text) const {
  try {
    return parse_matlab(text);
  } catch (const InputError& error) {
    fail(error.what());
  }
}

Grid Field::file_grid(std::string_view text, bool square) const {
  const FileName name = *as_file_name(text);
  if (!origin_->folder) fail(fmt::format("names the file {}, but no files are read here", cited(name.path)));
  const std::filesystem::path path = *origin_->folder / name.path;
  try {
    Grid grid;
    if (name.extension == ".mat") {
      grid = read_mat(path, name.variable, std::string_view(name_).substr(name_.rfind('.') + 1));
    } else {
      grid = name.extension == ".npy" ? parse_npy(read_bytes(path)) : parse_csv(read_bytes(path), square);
    }
    if (grid.values.empty()) throw InputError("holds no numbers");
    return grid;
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", name_, error.in(printable(text)).what()), line_);
  }
}

Field::Numbers Field::numbers(Allowed allowed) const {
  if (!*this) return {{}, Form::kFlat};
  if (node_->kind == Kind::kMap) fail("must hold numbers, not keys");

  const std::string_view text = trim(node_->text);
  Grid grid;
  if (node_->kind == Kind::kList) {
    const std::optional<std::string> typed = as_matlab(*node_);
    if (!typed) return listed_numbers(allowed);
    grid = typed_grid(*typed);
  } else if (text.starts_with('[')) {
    grid = typed_grid(text);
  } else if (as_file_name(text)) {
    grid = file_grid(text, allowed.square);
  } else if (const std::string end = lower(text);
             end.ends_with(".xlsx") || end.ends_with(".xls") || end.ends_with(".npz")) {
    fail(fmt::format("names {}, but only .csv, .tsv, .txt, .npy and .mat files are read", cited(text)));
  } else {
    grid = {1, 1, {entry(*node_, 0, 0, allowed)}};
  }

  for (std::size_t i = 0; i < grid.values.size(); ++i) {
    const double value = grid.values[i];
    if (std::isfinite(value) || (std::isinf(value) ? allowed.infinite : allowed.nan)) continue;
    fail(fmt::format("has {}{}, which is not finite", value, place(i / grid.columns + 1, i % grid.columns + 1)));
  }
  const Form form = grid.values.size() == 1 ? Form::kNumber : (grid.is_vector() ? Form::kFlat : Form::kRows);
  return {std::move(grid), form};
}

void Field::arrange(Grid& grid, const Size& rows, const Size& columns) const {
  check_count(grid.rows, "row", rows);
  check_count(grid.columns, "column", columns);
  try {
    arrange_by_labels(grid, rows, columns);
  } catch (const InputError& error) {
    fail(error.what());
  }
}

void Field::arrange_list(Grid& grid, const Size& size) const {
  check_count(grid.values.size(), "entry", size);
  lay_out(grid, true);
  arrange(grid, size, {});
}

std::vector<double> Field::entries(const Size& size, Allowed allowed) const {
  require_things(size);
  auto [grid, form] = numbers(allowed);
  if (grid.values.empty()) return {};
  if (!grid.is_vector()) fail(fmt::format("must be a list, but is a {} by {} matrix", grid.rows, grid.columns));
  if (form != Form::kNumber || bears_a_name(grid, size)) arrange_list(grid, size);
  if (form == Form::kNumber && size.count > 0) grid.values.resize(size.count, grid.values.front());
  return std::move(grid.values);
}

std::vector<double> Field::list(const Size& size) const { return entries(size, {}); }

std::vector<std::optional<double>> Field::list_with_gaps(const Size& size, bool infinite) const {
  std::vector<std::optional<double>> values;
  for (const double value : entries(size, {.null = true, .infinite = infinite})) {
    values.push_back(std::isnan(value) ? std::nullopt : std::optional(value));
  }
  return values;
}

std::vector<double> Field::measurements(const Size& size) const { return entries(size, {.null = true, .nan = true}); }

std::vector<bool> Field::flags(const Size& size) const {
  require_things(size);
  std::vector<bool> flags;
  for (const Field& item : items()) flags.push_back(item.is_word("1") || (!item.is_word("0") && item.boolean()));
  if (!flags.empty() && !is_list() && size.count > 0) flags.resize(size.count, flags.front());
  if (!flags.empty()) check_count(flags.size(), "entry", size);
  return flags;
}

Grid Field::table(bool gaps, bool of_limits) const {
  if (!is_list()) fail("must be a list of rows, one for each step");
  const std::vector<const Node*>& rows = node_->children;
  const auto is_row = [](const Node* row) { return row->kind == Kind::kList; };
  const auto first = of_limits ? std::ranges::find_if(rows, is_row) : rows.begin();
  Grid grid{rows.size(), first != rows.end() && is_row(*first) ? (*first)->children.size() : 1};
  if (grid.rows * grid.columns > kMaxValues) fail(fmt::format("has more than {} values", kMaxValues));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const std::size_t count = is_row(rows[i]) ? rows[i]->children.size() : of_limits ? grid.columns : 1;
    if (count != grid.columns || count == 0) {
      fail_at(*rows[i],
              fmt::format(
                  "has {} in row {}{}", counted(count, "entry"), i,
                  count == grid.columns ? "" : fmt::format(", but {} in row {}", grid.columns, first - rows.begin())));
    }
    for (std::size_t j = 0; j < grid.columns; ++j) {
      const Node& node = is_row(rows[i]) ? *rows[i]->children[j] : *rows[i];
      const bool is_gap = node.kind == Kind::kNull && gaps;
      const std::optional<double> value = node.kind == Kind::kScalar ? parse_number(node.text) : std::nullopt;
      if (!is_gap && !(value && (std::isfinite(*value) || (of_limits && std::isinf(*value))))) {
        const std::string found = node.kind == Kind::kScalar ? cited(node.text)
                                  : node.kind == Kind::kNull ? "null"
                                                             : "more than one value";
        fail_at(node, fmt::format("has {} in row {}, where a finite number belongs", found, i));
      }
      grid.values.push_back(value.value_or(kNull));
    }
  }
  return grid;
}

v1::Matrix Field::matrix(const Size& rows, const Size& columns) const {
  require_things(rows);
  require_things(columns);
  const bool square = !rows.noun.empty() && rows.noun == columns.noun;
  auto [grid, form] = numbers({.square = square});
  if (grid.values.empty()) return {};
  if (square && form == Form::kFlat && grid.values.size() > 1) {
    fail(fmt::format("must be a list of rows, but is a flat list of {} numbers", grid.values.size()));
  }
  if (square && grid.rows != grid.columns)
    fail(fmt::format("must be square, but is {} by {}", grid.rows, grid.columns));
  if (form == Form::kFlat) lay_out(grid, rows.count > 0 ? rows.count != 1 : columns.count == 1);
  arrange(grid, rows, columns);
  return as_matrix(grid);
}

v1::Matrix Field::weight(const Size& size) const {
  require_things(size);
  auto [grid, form] = numbers({.square = true});
  if (grid.values.empty()) return {};
  if (form == Form::kRows) {
    arrange(grid, size, size);
    return as_matrix(grid);
  }
  if (form == Form::kFlat || bears_a_name(grid, size)) arrange_list(grid, size);
  const std::size_t n = size.count;
  if (n * n > kMaxValues)
    fail(fmt::format("would have more than {} values, for {}", kMaxValues, counted(n, size.noun)));
  Grid diagonal{n, n, std::vector<double>(n * n)};
  for (std::size_t i = 0; i < n; ++i) diagonal.values[i * (n + 1)] = grid.values[form == Form::kFlat ? i : 0];
  return as_matrix(diagonal);
}

}  // namespace clqr::inline files
