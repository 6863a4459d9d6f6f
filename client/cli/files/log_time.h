#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace clqr::cli {

// The time of a log's row.
struct LogTime {
  // In seconds, with the day first and with the month first, since 03/04/2026 may be either. NaN where that is no date.
  std::array<double, 2> readings;
  double resolution = 0;     // In seconds: 60 for a clock without seconds, and 0 for a plain number.
  bool clock_alone = false;  // It starts again at midnight.

  // Seconds, by the reading that puts the two nearer each other.
  double since(const LogTime& earlier) const;
};

// The seconds in one unit of a column with this title, such as 60 for "Time [min]". Nothing if it names no time.
std::optional<double> time_unit_of(std::string_view title);

// A number of units, or a date, a time of day or both.
std::optional<LogTime> parse_time(std::string_view text, double unit);

}  // namespace clqr::cli
