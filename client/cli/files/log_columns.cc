#include "client/cli/files/log_columns.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>
#include <utility>

#include "client/src/files/labels.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

std::vector<std::size_t> columns_for(const std::vector<std::string>& header, std::string_view kind,
                                     std::string_view name, bool bare) {
  if (kind == "output") {  // A simulated run has the true output too.
    std::vector<std::size_t> measured = columns_for(header, "measured", name, false);
    if (!measured.empty()) return measured;
  }
  const std::vector<std::size_t> columns = places_of(fmt::format("{}.{}", kind, trim(name)), header);
  return columns.empty() && bare ? places_of(trim(name), header) : columns;
}

// 50% is 50.
std::string_view without_percent(std::string_view cell) {
  return cell.size() > 1 && cell.ends_with('%') ? trim(cell.substr(0, cell.size() - 1)) : cell;
}

}  // namespace

bool is_units(const std::vector<std::string>& cells) {
  return std::ranges::all_of(cells, [](const std::string& cell) {
    return is_label(cell) || cell.find_first_not_of("-%[]()") == std::string::npos;
  });
}

std::optional<LogColumns> LogColumns::from_header(std::string_view line, std::string_view separators,
                                                  const LogNames& names, std::vector<std::string>& missing) {
  if (line.starts_with('#')) line.remove_prefix(1);  // As numpy.savetxt writes a header.
  for (const char separator : separators) {
    std::vector<std::string> header = split_cells(line, separator);
    std::vector<std::string> lacking = names.measured();
    std::erase_if(lacking,
                  [&](const std::string& name) { return !columns_for(header, names.kind(), name, true).empty(); });
    if (lacking.empty()) return LogColumns(std::move(header), separator, names);
    if (lacking.size() < missing.size()) missing = std::move(lacking);
  }
  return std::nullopt;
}

LogColumns::LogColumns(std::vector<std::string> header, char separator, const LogNames& names)
    : header_(std::move(header)),
      separator_(separator),
      reader_(separator),
      by_outputs_(names.by_outputs),
      measured_(all_or_none(names.measured(), names.kind(), true)),
      input_(all_or_none(names.input, "input", true)),
      previous_input_(all_or_none(names.input, "previous_input", false)),
      setpoint_(all_or_none(names.output, "setpoint", false)),
      disturbance_(all_or_none(names.disturbance, "disturbance", true)),
      manual_(all_or_none(names.input, "manual", false)) {
  std::vector<std::size_t> taken;
  for (const Columns* columns : {&measured_, &input_, &disturbance_})
    taken.insert(taken.end(), columns->begin(), columns->end());
  std::ranges::sort(taken);
  if (const auto twice = std::ranges::adjacent_find(taken); twice != taken.end()) {
    throw InputError(fmt::format("the column {} fits two names: title the columns {}.NAME and input.NAME",
                                 cited(header_[*twice]), names.kind()));
  }
  const Columns bare = places_of("setpoint", header_);
  if (setpoint_.empty() && names.output.size() == 1 && bare.size() == 1 && !is_used(bare[0])) setpoint_ = bare;
  find_limits(names);
  find_time();
}

void LogColumns::find_limits(const LogNames& names) {
  const std::tuple<std::string_view, const std::vector<std::string>&, LimitColumn::Bounds> kinds[] = {
      {"state", names.state, &v1::SampleLimits::mutable_state},
      {"input", names.input, &v1::SampleLimits::mutable_input},
      {"input_rate", names.input, &v1::SampleLimits::mutable_input_rate},
      {"output", names.output, &v1::SampleLimits::mutable_output}};
  for (const auto& [kind, own, bounds] : kinds) {
    for (const bool is_max : {false, true}) {
      const std::string prefix = fmt::format("limits.{}.{}", kind, is_max ? "max" : "min");
      for (int entry = 0; entry < std::ssize(own); ++entry) {
        for (const std::size_t column : all_or_none({own[entry]}, prefix, false)) {
          limit_.push_back(column);
          limits_.push_back({bounds, is_max, entry, static_cast<int>(own.size())});
        }
      }
    }
  }
}

// An empty cell leaves the plant's own limit.
void LogColumns::read_limits(const std::vector<std::string>& cells, v1::Sample& sample) {
  for (std::size_t i = 0; i < limits_.size(); ++i) {
    if (cells[limit_[i]].empty()) continue;
    const auto& [bounds, is_max, entry, entries] = limits_[i];
    v1::SampleBounds& both = *(sample.mutable_limits()->*bounds)();
    auto& side = *(is_max ? both.mutable_max() : both.mutable_min());
    while (side.size() < entries) side.Add(is_max ? INFINITY : -INFINITY);
    side.Set(entry, number(cells, limit_[i]));
  }
}

// The first column that is titled as a time. One that is titled "date" is joined with it.
void LogColumns::find_time() {
  Columns date;
  for (std::size_t j = 0; j < header_.size(); ++j) {
    const std::optional<double> unit = is_used(j) ? std::nullopt : time_unit_of(header_[j]);
    if (unit && (same_word(header_[j], "date") || same_word(header_[j], "datum"))) {
      date = {j};
    } else if (unit && time_.empty()) {
      time_ = {j};
      time_unit_ = *unit;
    }
  }
  time_.insert(time_.begin(), date.begin(), date.end());
}

void LogColumns::observe(std::string_view row) {
  const std::vector<std::string> cells = split_cells(row, separator_);
  if (is_row(row)) {
    const bool has_index = !width_ && !has_time() && header_[0].empty();  // As pandas writes it.
    if (has_index && !is_numeric(cells[0]) && time(cells[0])) time_ = {0};
    width_ = std::max(header_.size(), std::min(cells.size(), width_.value_or(cells.size())));
  } else if (!width_ && has_time() && time_.back() < cells.size() && is_units(cells) && time_unit_ == 1) {
    time_unit_ = time_unit_of("time " + cells[time_.back()]).value_or(1);
  }
}

bool LogColumns::is_other_header(std::string_view row) const {
  const std::vector<std::string> cells = split_cells(row, separator_);
  const auto is_there = [&](std::size_t column) { return !places_of(header_[column], cells).empty(); };
  if (is_row(row) || !std::ranges::all_of(measured_, is_there)) return false;
  for (std::size_t j = 0; j < header_.size(); ++j) {
    if (is_used(j) && is_there(j) && std::ranges::count(places_of(header_[j], cells), j) == 0) return true;
  }
  return false;
}

bool LogColumns::is_used(std::size_t column) const {
  return std::ranges::any_of(
      std::array{&time_, &measured_, &input_, &previous_input_, &setpoint_, &disturbance_, &manual_, &limit_},
      [&](const Columns* columns) { return std::ranges::count(*columns, column) > 0; });
}

std::string LogColumns::summary() const {
  Columns unused;
  for (std::size_t j = 0; j < header_.size(); ++j) {
    if (!is_used(j) && !header_[j].empty()) unused.push_back(j);
  }
  const std::pair<const char*, const Columns&> roles[] = {
      {"time", time_},         {by_outputs_ ? "output" : "state", measured_},
      {"input", input_},       {"previous input", previous_input_},
      {"setpoint", setpoint_}, {"disturbance", disturbance_},
      {"manual", manual_},     {"limits", limit_},
      {"not used", unused}};
  std::vector<std::string> parts;
  for (const auto& [role, columns] : roles) {
    std::vector<std::string> titles;
    titles.reserve(columns.size());
    for (const std::size_t column : columns) titles.push_back(cited(header_[column]));
    if (!titles.empty()) parts.push_back(fmt::format("{}: {}", role, fmt::join(titles, ", ")));
  }
  return fmt::format("the log's columns are {}", fmt::join(parts, "; "));
}

// Too many cells are put down to separators in the first unused column that has text. Empty cells at the end are to
// blame if all rows have them, or if there is no such text.
std::vector<std::string> LogColumns::cells_of(std::string_view row) const {
  std::vector<std::string> cells = split_cells(row, separator_);
  bool has_text = false;
  for (std::size_t j = 0; j < std::min(header_.size(), cells.size()); ++j)
    has_text |= !is_used(j) && is_label(cells[j]);
  std::size_t spare = has_text && width_ ? *width_ - header_.size() : cells.size();
  for (; spare > 0 && cells.size() > header_.size() && cells.back().empty(); --spare) cells.pop_back();
  const std::ptrdiff_t extra = std::ssize(cells) - std::ssize(header_);
  for (std::size_t j = 0; j < header_.size() && cells.size() > header_.size(); ++j) {
    const auto text = cells.begin() + static_cast<std::ptrdiff_t>(j);
    const bool is_last = j + 1 == header_.size();
    if (!is_used(j) && is_label(*text) && (is_last || !is_numeric(text[extra])))
      cells.erase(text + 1, text + 1 + extra);
  }
  cells.resize(std::max(cells.size(), header_.size()));
  return cells;
}

bool LogColumns::is_row(std::string_view row) const {
  const std::vector<std::string> cells = cells_of(row);
  const auto has_number = [&](std::size_t column) { return is_numeric(without_percent(cells[column])); };
  return by_outputs_ ? std::ranges::any_of(measured_, has_number) : std::ranges::all_of(measured_, has_number);
}

std::string LogColumns::time_text(std::string_view row) const {
  const std::vector<std::string> cells = cells_of(row);
  if (time_.size() < 2) return time_.empty() ? "" : cells[time_[0]];
  const std::string both(trim(cells[time_[0]] + ' ' + cells[time_[1]]));
  return !time(both) && time(cells[time_[1]]) ? cells[time_[1]] : both;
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
    const double value = reader_.number(without_percent(cell));
    if (!std::isfinite(value)) throw InputError("is not finite");
    return value;
  } catch (const InputError& error) {
    throw InputError(fmt::format("{} in the column {} {}", cited(cell), cited(header_[column]), error.what()));
  }
}

// Historians write a word, such as Bad or NaN, where a sensor had no value.
double LogColumns::measurement(const std::vector<std::string>& cells, std::size_t column) {
  const std::string& cell = cells[column];
  const bool lacking = cell.find_first_of("0123456789") == std::string::npos && cell != header_[column];
  return lacking ? NAN : number(cells, column);
}

bool LogColumns::flag(const std::vector<std::string>& cells, std::size_t column) const {
  const std::string word = lower(cells[column]);
  if (word == "1" || word == "1.0" || word == "true" || word == "manual") return true;
  if (word == "0" || word == "0.0" || word == "false" || word == "auto" || word.empty()) return false;
  throw InputError(fmt::format("{} in the column {} must be 1 or 0, true or false, manual or auto",
                               cited(cells[column]), cited(header_[column])));
}

std::vector<double> LogColumns::numbers(const std::vector<std::string>& cells, const Columns& columns) {
  std::vector<double> values;
  for (const std::size_t column : columns) values.push_back(number(cells, column));
  return values;
}

void LogColumns::read(std::string_view row, v1::Sample& sample) {
  std::vector<double> previous = std::exchange(applied_, {});
  const std::vector<std::string> cells = cells_of(row);
  if (cells.size() > header_.size()) {
    throw InputError(fmt::format("the row has {}, but the header has {}: do its numbers have commas?",
                                 counted(cells.size(), "cell"), header_.size()));
  }
  for (const Columns* columns : {&measured_, &input_, &previous_input_, &setpoint_, &disturbance_, &limit_}) {
    for (const std::size_t column : *columns) reader_.observe(without_percent(cells[column]));
  }

  // A row's input was applied after its measurement, so it is the next row's previous input. The first row stands in
  // for the one before it. The input is read first, since it was applied even if the measurement is faulty.
  const auto is_empty = [&](std::size_t column) { return cells[column].empty(); };
  if (!std::ranges::all_of(input_, is_empty)) applied_ = numbers(cells, input_);
  if (!std::ranges::all_of(previous_input_, is_empty)) previous = numbers(cells, previous_input_);
  if (std::exchange(first_sample_, false) && previous.empty()) previous = applied_;
  sample.mutable_previous_input()->Add(previous.begin(), previous.end());

  for (const std::size_t column : measured_) {
    by_outputs_ ? sample.add_output(measurement(cells, column)) : sample.add_state(number(cells, column));
  }
  for (const std::size_t column : manual_) sample.add_manual(flag(cells, column));
  for (const std::size_t column : disturbance_) sample.add_disturbance(number(cells, column));
  read_limits(cells, sample);
  if (!std::ranges::all_of(setpoint_, is_empty)) {
    std::vector<std::optional<double>> setpoint;
    for (const std::size_t column : setpoint_) {
      setpoint.push_back(is_empty(column) ? std::nullopt : std::optional(number(cells, column)));
    }
    *sample.mutable_setpoint() = as_setpoint(setpoint);
  }
}

}  // namespace clqr::cli
