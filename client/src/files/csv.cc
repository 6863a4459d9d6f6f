#include "client/src/files/csv.h"

#include <algorithm>
#include <complex>

#include "client/src/files/text.h"

namespace clqr::inline files {
namespace {

bool has(std::string_view text, char c) { return text.find(c) != std::string_view::npos; }

// Julia, MATLAB and NumPy write a complex number as 1 + 0im, 1+0i and (1+0j), even if it is real.
std::optional<std::complex<double>> parse_complex(std::string_view text) {
  if (text.starts_with('(') && text.ends_with(')')) text = trim(text.substr(1, text.size() - 2));
  if (!text.ends_with("im") && !text.ends_with('i') && !text.ends_with('j')) return std::nullopt;
  text.remove_suffix(text.ends_with('m') ? 2 : 1);
  std::size_t sign = text.find_last_of("+-");
  if (sign != std::string_view::npos && sign > 0 && has("eE", text[sign - 1])) sign = text.find_last_of("+-", sign - 1);
  const bool has_real = sign != std::string_view::npos && sign > 0;
  const std::optional<double> real = has_real ? parse_number(text.substr(0, sign)) : 0;
  const std::optional<double> imaginary = parse_number(has_real ? text.substr(sign + 1) : text);
  return real && imaginary ? std::optional(std::complex(*real, *imaginary)) : std::nullopt;
}

std::optional<std::complex<double>> with_either_mark(std::string_view cell) {
  std::string text(cell);
  std::ranges::replace(text, ',', '.');
  const std::optional<double> real = parse_number(text);
  return real ? *real : parse_complex(text);
}

// Whether a number with a comma is like 1,234.
bool could_be_thousands(std::string_view number) {
  const std::size_t first = number.find_first_of("0123456789");
  const std::size_t comma = number.find(',');
  return first < comma && comma - first <= 3 && number[first] != '0' && number.size() - comma == 4;
}

// Appends the row's cells, and returns whether it ends inside quotes. A quote opens only at the start of a cell.
bool scan(std::string_view row, char separator, std::vector<std::string>& cells) {
  cells.emplace_back();
  bool quoted = false;
  bool started = false;
  for (std::size_t i = 0; i < row.size(); ++i) {
    const char c = row[i];
    if (quoted && row.substr(i).starts_with("\"\"")) {
      cells.back() += row[++i];
    } else if (c == '"' && (quoted || !started)) {
      quoted = !quoted;
      started = true;
    } else if (c == separator && !quoted) {
      if (started || separator != ' ') cells.emplace_back();
      started = false;
    } else {
      cells.back() += c;
      started = started || c != ' ';
    }
  }
  return quoted;
}

}  // namespace

std::optional<char> declared_separator(std::string_view line) {
  if (line.size() == 5 && same_word(line.substr(0, 4), "sep=")) return line[4];
  return std::nullopt;
}

bool ends_in_quotes(std::string_view row, char separator) {
  std::vector<std::string> cells;
  return has(row, '"') && scan(row, separator, cells);
}

std::vector<std::string> split_cells(std::string_view row, char separator) {
  std::vector<std::string> cells;
  scan(row, separator, cells);
  for (std::string& cell : cells) cell = std::string(trim(cell));
  return cells;
}

bool is_blank(const std::vector<std::string>& cells) { return std::ranges::all_of(cells, &std::string::empty); }

bool is_numeric(std::string_view cell) { return with_either_mark(cell).has_value(); }

bool is_label(std::string_view cell) {
  const std::string word = lower(cell);
  const bool missing = word.starts_with('#') || word == "n/a" || word == "na" || word == "null" || word == "none";
  const bool has_letter =
      std::ranges::any_of(word, [](unsigned char c) { return (c >= 'a' && c <= 'z') || c >= 0xC3; });
  return has_letter && !missing && !is_numeric(cell);
}

bool is_heading(const std::vector<std::string>& cells) {
  return std::ranges::none_of(cells, is_numeric) && std::ranges::any_of(cells, is_label);
}

void CellReader::observe(std::string_view cell) {
  if (mark_ || !is_numeric(cell)) return;
  if (has(cell, '.')) mark_ = '.';
  if (has(cell, ',') && (separator_ == ';' || !could_be_thousands(cell))) mark_ = ',';
}

double CellReader::number(std::string_view cell) const {
  const auto value = with_either_mark(cell);
  if (!value) throw InputError(why_not_a_number(cell));
  if (value->imag() != 0) throw InputError("has an imaginary part that is not zero");
  if (has(cell, ',') && !mark_) {
    throw InputError(
        "could have a decimal comma or a thousands separator: write decimal points, or separate the "
        "cells with semicolons");
  }
  if (mark_ && has(cell, *mark_ == '.' ? ',' : '.')) {
    throw InputError(
        "does not have the decimal mark of the numbers before it: use points or commas throughout, and no "
        "thousands separators");
  }
  return value->real();
}

std::string csv_cell(std::string_view text) {
  if (text.find_first_of("\",;\t\r\n") == std::string_view::npos) return std::string(text);
  std::string cell = "\"";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return cell + '"';
}

}  // namespace clqr::inline files
