#include "client/cli/files/log_columns.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/cli/files/input_error.h"
#include "client/cli/files/plant_fields.h"
#include "client/cli/files/text.h"

namespace clqr::cli {
namespace {

// "level [cm]" and "level (cm)" are both "level".
std::string_view without_unit(std::string_view title) {
  if (!title.ends_with(']') && !title.ends_with(')')) return title;
  return trim(title.substr(0, title.rfind(title.ends_with(']') ? '[' : '(')));
}

// The columns with this title: those spelt exactly so, or else in any letter case, with or without a unit.
std::vector<std::size_t> columns_titled(const std::vector<std::string>& header, std::string_view title) {
  std::vector<std::size_t> exact;
  std::vector<std::size_t> loose;
  for (std::size_t j = 0; j < header.size(); ++j) {
    if (header[j] == title) exact.push_back(j);
    if (same_word(header[j], title) || same_word(without_unit(header[j]), title)) loose.push_back(j);
  }
  return exact.empty() ? loose : exact;
}

std::vector<std::size_t> columns_for(const std::vector<std::string>& header, std::string_view kind,
                                     std::string_view name, bool bare) {
  const std::vector<std::size_t> columns = columns_titled(header, fmt::format("{}.{}", kind, trim(name)));
  return columns.empty() && bare ? columns_titled(header, trim(name)) : columns;
}

// Units are labels, or dashes where there are none.
bool is_units(const std::vector<std::string>& cells) {
  return std::ranges::all_of(cells, [](const std::string& cell) {
    return is_label(cell) || cell.find_first_not_of("-%[]()") == std::string::npos;
  });
}

}  // namespace

std::unique_ptr<LogColumns> LogColumns::from_header(std::string_view line, std::string_view separators,
                                                    const Names& names, std::vector<std::string>& missing) {
  if (line.starts_with('#')) line.remove_prefix(1);  // As numpy.savetxt writes a header.
  for (const char separator : separators) {
    std::vector<std::string> header = split_cells(line, separator);
    std::vector<std::string> lacking = names.state;
    std::erase_if(lacking, [&](const std::string& name) { return !columns_for(header, "state", name, true).empty(); });
    if (lacking.empty()) return std::make_unique<LogColumns>(std::move(header), separator, names);
    if (lacking.size() < missing.size()) missing = std::move(lacking);
  }
  return nullptr;
}

LogColumns::LogColumns(std::vector<std::string> header, char separator, const Names& names)
    : header_(std::move(header)),
      separator_(separator),
      reader_(separator),
      state_(all_or_none(names.state, "state", true)),
      input_(all_or_none(names.input, "input", true)),
      previous_input_(all_or_none(names.input, "previous_input", false)),
      setpoint_(all_or_none(names.output, "setpoint", false)),
      disturbance_(all_or_none(names.disturbance, "disturbance", true)) {
  std::vector<std::size_t> taken;
  for (const Columns* columns : {&state_, &input_, &disturbance_})
    taken.insert(taken.end(), columns->begin(), columns->end());
  std::ranges::sort(taken);
  if (const auto twice = std::ranges::adjacent_find(taken); twice != taken.end()) {
    throw InputError(fmt::format("the column {} fits two names: title the columns state.NAME and input.NAME",
                                 cited(header_[*twice])));
  }
}

LogColumns::Columns LogColumns::all_or_none(const std::vector<std::string>& names, std::string_view kind,
                                            bool bare) const {
  Columns columns;
  const std::string* missing = nullptr;
  for (const std::string& name : names) {
    const std::vector<std::size_t> found = columns_for(header_, kind, name, bare);
    if (found.size() > 1) throw InputError(fmt::format("the header has two columns for {}.{}", kind, name));
    if (found.empty()) {
      missing = &name;
    } else {
      columns.push_back(found.front());
    }
  }
  if (missing && !columns.empty()) {
    throw InputError(fmt::format("the header has {} but no column {}.{}: give all of them or none",
                                 cited(header_[columns.front()]), kind, *missing));
  }
  return columns;
}

double LogColumns::number(const std::vector<std::string>& cells, std::size_t column) {
  const std::string& cell = cells[column];
  if (cell.empty()) throw InputError(fmt::format("the column {} is empty", cited(header_[column])));
  try {
    const double value = reader_.number(cell);
    if (!std::isfinite(value)) throw InputError("is not finite");
    return value;
  } catch (const InputError& error) {
    throw InputError(fmt::format("{} in the column {} {}", cited(cell), cited(header_[column]), error.what()));
  }
}

std::vector<double> LogColumns::numbers(const std::vector<std::string>& cells, const Columns& columns) {
  std::vector<double> values;
  for (const std::size_t column : columns) values.push_back(number(cells, column));
  return values;
}

bool LogColumns::read_row(std::string_view row, v1::Sample& sample) {
  std::vector<std::string> cells = split_cells(row, separator_);
  if (is_blank(cells)) return false;
  if (std::exchange(first_row_, false) && is_units(cells)) return false;
  while (cells.size() > header_.size() && cells.back().empty()) cells.pop_back();
  if (cells.size() > header_.size()) {
    throw InputError(fmt::format("the row has {}, but the header has {}: do its numbers have commas?",
                                 counted(cells.size(), "cell"), header_.size()));
  }
  cells.resize(header_.size());
  for (const Columns* columns : {&state_, &input_, &previous_input_, &setpoint_, &disturbance_}) {
    for (const std::size_t column : *columns) reader_.observe(cells[column]);
  }

  // A row's input was applied after its measurement, so it is the next row's previous input. The first row stands in
  // for the one before it. The input is read first, since it was applied even if the measurement is faulty.
  const auto is_empty = [&](std::size_t column) { return cells[column].empty(); };
  std::vector<double> previous = std::exchange(applied_, {});
  if (!std::ranges::all_of(input_, is_empty)) applied_ = numbers(cells, input_);
  if (!std::ranges::all_of(previous_input_, is_empty)) previous = numbers(cells, previous_input_);
  if (std::exchange(first_sample_, false) && previous.empty()) previous = applied_;
  sample.mutable_previous_input()->Add(previous.begin(), previous.end());

  for (const std::size_t column : state_) sample.add_state(number(cells, column));
  for (const std::size_t column : disturbance_) sample.add_disturbance(number(cells, column));
  if (!std::ranges::all_of(setpoint_, is_empty)) {
    std::vector<std::optional<double>> setpoint;
    for (const std::size_t column : setpoint_) {
      setpoint.push_back(is_empty(column) ? std::nullopt : std::optional(number(cells, column)));
    }
    *sample.mutable_setpoint() = as_setpoint(setpoint);
  }
  return true;
}

}  // namespace clqr::cli
