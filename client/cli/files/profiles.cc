#include "client/cli/files/profiles.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <regex>

#include "client/cli/files/log_columns.h"
#include "client/cli/files/scenario_file.h"
#include "client/src/files/document.h"
#include "client/src/files/labels.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

using Cells = std::vector<std::string>;

constexpr std::array<std::string_view, kSlots> kPrefixes{"setpoint",
                                                         "disturbance",
                                                         "state",
                                                         "input",
                                                         "limits.state.min",
                                                         "limits.state.max",
                                                         "limits.input.min",
                                                         "limits.input.max",
                                                         "limits.input_rate.min",
                                                         "limits.input_rate.max",
                                                         "limits.output.min",
                                                         "limits.output.max"};

const std::vector<std::string>& names_in(int slot, const Names& names) {
  const std::string_view prefix = kPrefixes.at(slot);
  if (slot == kSetpoint || prefix.starts_with("limits.output")) return names.output;
  if (slot == kDisturbance) return names.disturbance;
  return slot == kState || prefix.starts_with("limits.state") ? names.state : names.input;
}

// Reads a file's rows by the titles of its columns.
class ProfileReader {
 public:
  ProfileReader(Cells titles, char separator, const v1::Plant& plant)
      : titles_(std::move(titles)), model_(plant.model()), reader_(separator) {
    const Names names(plant);
    for (int slot = 0; slot < kSlots; ++slot) find_columns(slot, names_in(slot, names));
    find_clock();
    if (uses_columns()) refuse_strays(names);
  }

  void observe_units(const Cells& cells) {
    if (by_time_ && *clock_ < cells.size()) take_unit("time " + cells[*clock_]);
  }

  bool uses_columns() const { return !places_.empty(); }

  void observe(const Cells& cells) {
    for (const std::size_t place : places_) {
      if (place < cells.size()) reader_.observe(cells[place]);
    }
  }

  void add(Cells cells) {
    while (cells.size() > titles_.size() && cells.back().empty()) cells.pop_back();
    if (cells.size() > titles_.size())
      throw InputError(fmt::format("the row has {} cells, but the header has {}", cells.size(), titles_.size()));
    if (cells.size() <= std::max(std::ranges::max(places_), clock_.value_or(0)))
      throw InputError(fmt::format("the row ends before the column {}", cited(titles_[cells.size()])));
    add_step(cells);
    for (std::size_t k = 0; k < places_.size(); ++k) {
      Profiles::Column& column = profiles_.columns[k];
      const double no_limit = (column.slot - kFirstLimit) % 2 == 0 ? -HUGE_VAL : HUGE_VAL;
      const bool lifted = column.slot >= kFirstLimit && cells[places_[k]].empty();
      column.values.push_back(lifted ? no_limit : number(cells, places_[k]));
    }
    refuse_lost_limit();
  }

  Profiles finish() && { return std::move(profiles_); }

 private:
  void find_clock() {
    if (const auto steps = places_of("step", titles_); !steps.empty()) {
      clock_ = steps.front();
      return;
    }
    for (std::size_t place = 0; place < titles_.size() && !clock_; ++place) {
      const bool is_date = same_word(titles_[place], "date");
      if (is_date || std::ranges::count(places_, place) > 0 || !time_unit_of(titles_[place])) continue;
      clock_ = place;
      by_time_ = true;
      take_unit(titles_[place]);
    }
  }

  // A time without a unit is in the model's.
  void take_unit(const std::string& title) {
    static const std::regex kSeconds(R"(.*[^a-z](s|secs?)\W?|.*seconds\W?)");
    const double seconds = time_unit_of(title).value_or(1);
    if (seconds != 1 || std::regex_match(lower(title.substr(0, 64)), kSeconds))
      unit_ = seconds / seconds_per_unit(model_);
  }

  // In the model's unit. Dates and times of day count from the first row's.
  double time_in(const Cells& cells) {
    const std::optional<LogTime> time = is_numeric(cells[*clock_]) ? std::nullopt : parse_time(cells[*clock_], 1);
    if (!time) return unit_ * number(cells, *clock_);
    if (!start_) start_ = time;
    return time->since(*start_) / seconds_per_unit(model_);
  }

  // A row that no sample falls in is passed over, which must not lose a limit.
  void refuse_lost_limit() const {
    const std::size_t row = profiles_.steps.size() - 1;
    if (row < 2 || profiles_.steps[row] != profiles_.steps[row - 1]) return;
    for (std::size_t k = 0; k < places_.size(); ++k) {
      const auto& [slot, entry, values] = profiles_.columns[k];
      const double sign = (slot - kFirstLimit) % 2 == 0 ? -1 : 1;
      if (slot >= kFirstLimit && sign * values[row - 1] < std::min(sign * values[row - 2], sign * values[row])) {
        throw InputError(fmt::format("the limit in the column {} ends before any sample falls in it: lengthen it",
                                     cited(titles_[places_[k]])));
      }
    }
  }

  void find_columns(int slot, const std::vector<std::string>& names) {
    std::vector<std::string> missing;
    for (std::size_t entry = 0; entry < names.size(); ++entry) {
      const std::string title = fmt::format("{}.{}", kPrefixes.at(slot), names[entry]);
      std::vector<std::size_t> places = places_of(title, titles_);
      if (places.empty() && slot == kDisturbance) places = places_of(names[entry], titles_);
      if (places.size() > 1) throw InputError(fmt::format("the header has {} twice", cited(title)));
      if (places.empty()) {
        missing.push_back(title);
        continue;
      }
      places_.push_back(places.front());
      profiles_.columns.push_back({slot, entry, {}});
    }
    if ((slot == kState || slot == kInput) && !missing.empty() && missing.size() < names.size()) {
      throw InputError(fmt::format("a trajectory needs every {}, but the header lacks {}", kPrefixes.at(slot),
                                   cited(missing.front())));
    }
  }

  // Other columns, such as a date, are left alone. One that seems to be about the plant would be lost unnoticed.
  void refuse_strays(const Names& names) const {
    for (std::size_t place = 0; place < titles_.size(); ++place) {
      const std::string title(without_unit(titles_[place]));
      const auto bears = [&](const std::vector<std::string>& list) { return !places_of(title, list).empty(); };
      const bool has_prefix = std::ranges::any_of(std::array{"setpoint", "disturbance", "limit"},
                                                  [&](const char* word) { return lower(title).starts_with(word); });
      const bool seems_meant = has_prefix || (title.find('.') != std::string::npos && !title.ends_with('.')) ||
                               bears(names.output) || bears(names.input) || bears(names.state);
      if (!seems_meant || clock_ == place || std::ranges::count(places_, place) > 0) continue;
      throw InputError(fmt::format("the column {} is not known: title it as in {} or {}", cited(titles_[place]),
                                   cited("setpoint." + names.output.front()),
                                   cited("limits.input.max." + names.input.front())));
    }
  }

  double number(const Cells& cells, std::size_t place) const {
    try {
      const double value = cells[place].empty() ? NAN : reader_.number(cells[place]);
      if (!std::isfinite(value)) throw InputError("is not a finite number");
      return value;
    } catch (const InputError& error) {
      throw InputError(fmt::format("{} in the column {} {}", cited(cells[place]), cited(titles_[place]), error.what()));
    }
  }

  void add_step(const Cells& cells) {
    std::vector<std::uint32_t>& steps = profiles_.steps;
    if (!clock_) {
      steps.push_back(steps.size());
      return;
    }
    if (by_time_ && !model_.has_sample_time())
      throw InputError("the column time needs a plant with a sample time: count steps instead");
    const double given = by_time_ ? time_in(cells) : number(cells, *clock_);
    const double step = by_time_ ? step_at(given, model_) : given;
    const std::string title = cited(titles_[*clock_]);
    if (steps.empty() ? given != 0 : given <= last_)
      throw InputError(fmt::format("the column {} must start at 0 and rise", title));
    if (step > kMaxSteps || step != std::floor(step))
      throw InputError(fmt::format("the column {} must give a whole step, up to {}", title, kMaxSteps));
    last_ = given;
    steps.push_back(static_cast<std::uint32_t>(step));
  }

  Cells titles_;
  const v1::Model& model_;
  CellReader reader_;
  Profiles profiles_;
  std::vector<std::size_t> places_;  // Of each of its columns.
  std::optional<std::size_t> clock_;
  bool by_time_ = false;
  double unit_ = 1;
  std::optional<LogTime> start_;
  double last_ = 0;
};

// The separator that gives the header most cells. With a single column, a comma can only be a decimal mark.
char separator_of(std::string_view header) {
  const auto cells_with = [&](char separator) { return split_cells(header, separator).size(); };
  const char best = *std::ranges::max_element(kCsvSeparators, {}, cells_with);
  return cells_with(best) > 1 ? best : ';';
}

Profiles parse_profiles(std::string_view text, const v1::Plant& plant) {
  std::optional<char> declared;
  std::optional<ProfileReader> reader;
  std::vector<std::pair<int, Cells>> rows;
  char separator = ',';
  std::size_t count = 0;
  int line = 0;
  try {
    for (const std::string_view row : split(text, '\n')) {
      ++line;
      if (trim(row).empty() || (reader && row.starts_with('#'))) continue;
      if (reader) {
        Cells cells = split_cells(row, separator);
        const bool gives_units = rows.empty() && is_units(cells);
        if (gives_units) reader->observe_units(cells);
        if (gives_units || is_blank(cells)) continue;
        count += cells.size();
        if (count > kMaxValues) throw InputError(fmt::format("has more than {} values", kMaxValues));
        reader->observe(cells);
        rows.emplace_back(line, std::move(cells));
      } else if (const std::optional<char> given = declared_separator(row)) {
        declared = given;
      } else {
        const std::string_view header = row.substr(row.starts_with('#') ? 1 : 0);  // As NumPy writes it.
        separator = declared.value_or(separator_of(header));
        if (!reader.emplace(split_cells(header, separator), separator, plant).uses_columns()) reader.reset();
      }
    }
    line = 0;
    if (!reader)
      throw InputError(fmt::format("has no header that names a profile, such as {}",
                                   cited("setpoint." + Names(plant).output.front())));
    if (rows.empty()) throw InputError("has no rows below its header");
    for (auto& [number, cells] : rows) {
      line = number;
      reader->add(std::move(cells));
    }
  } catch (const InputError& error) {
    throw InputError(error.what(), line);
  }
  return std::move(*reader).finish();
}

}  // namespace

std::size_t width_of(int slot, const v1::Plant& plant) { return names_in(slot, Names(plant)).size(); }

double step_at(double time, const v1::Model& model) { return std::ceil(time / model.sample_time() * (1 - 1e-12)); }

Profiles read_profiles(const std::filesystem::path& path, const v1::Plant& plant) {
  try {
    return parse_profiles(decode(read_bytes(path)), plant);
  } catch (const InputError& error) {
    throw error.in(path);
  }
}

}  // namespace clqr::cli
