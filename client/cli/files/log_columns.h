#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/files/log_time.h"
#include "client/src/files/csv.h"
#include "client/src/files/plant_view.h"
#include "clqr/v1/sample.pb.h"

namespace clqr::cli {

// Units are labels, or dashes where there are none.
bool is_units(const std::vector<std::string>& cells);

// What a log of a plant may hold.
struct LogNames : Names {
  explicit LogNames(const v1::Plant& plant) : Names(plant), by_outputs(has_estimator(plant)) {}

  // What every sample needs.
  const std::vector<std::string>& measured() const { return by_outputs ? output : state; }
  std::string_view kind() const { return by_outputs ? "output" : "state"; }

  bool by_outputs;
};

// What the columns of a CSV log hold, by the names in its header.
class LogColumns {
 public:
  // Nothing unless the line, split by one of the separators, names all that is measured. `missing` then becomes what
  // it lacks, if they are fewer than it holds. Throws InputError for a header that is ambiguous or incomplete.
  static std::optional<LogColumns> from_header(std::string_view line, std::string_view separators,
                                               const LogNames& names, std::vector<std::string>& missing);

  LogColumns(std::vector<std::string> header, char separator, const LogNames& names);

  char separator() const { return separator_; }

  // Which columns are used for what, and which are not.
  std::string summary() const;

  // Whether the text has a number for every state, or for some output.
  bool is_row(std::string_view row) const;

  // Whether the row is a second header, with a used column in another place.
  bool is_other_header(std::string_view row) const;

  // Learns from each row as it comes: the time's unit, whether the index is a date, and how rows end.
  void observe(std::string_view row);

  bool has_time() const { return !time_.empty(); }
  std::string time_text(std::string_view row) const;
  std::optional<LogTime> time(std::string_view text) const { return parse_time(text, time_unit_); }

  // Throws InputError.
  void read(std::string_view row, v1::Sample& sample);

 private:
  using Columns = std::vector<std::size_t>;

  // What one column of limits sets.
  struct LimitColumn {
    using Bounds = v1::SampleBounds* (v1::SampleLimits::*)();

    Bounds bounds;
    bool is_max;
    int entry, entries;
  };

  // The column of each name, titled KIND.NAME or, if `bare`, NAME alone.
  Columns all_or_none(const std::vector<std::string>& names, std::string_view kind, bool bare) const;
  void find_limits(const LogNames& names);
  void read_limits(const std::vector<std::string>& cells, v1::Sample& sample);
  void find_time();
  bool is_used(std::size_t column) const;
  std::vector<std::string> cells_of(std::string_view row) const;
  double number(const std::vector<std::string>& cells, std::size_t column);
  double measurement(const std::vector<std::string>& cells, std::size_t column);
  bool flag(const std::vector<std::string>& cells, std::size_t column) const;
  std::vector<double> numbers(const std::vector<std::string>& cells, const Columns& columns);

  std::vector<std::string> header_;
  char separator_;
  CellReader reader_;
  bool by_outputs_;
  Columns measured_, input_, previous_input_, setpoint_, disturbance_, manual_, limit_;
  std::vector<LimitColumn> limits_;  // For each of limit_.
  Columns time_;                     // Two if the date has a column of its own.
  double time_unit_ = 1;
  std::optional<std::size_t> width_;  // The fewest cells that a row has had, but no fewer than the header.
  bool first_sample_ = true;
  std::vector<double> applied_;  // The input of the row before.
};

}  // namespace clqr::cli
