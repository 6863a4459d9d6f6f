#pragma once

#include <deque>
#include <functional>

#include "client/cli/files/line_reader.h"
#include "client/cli/files/log_columns.h"

namespace clqr::cli {

// Takes a remark for the user, without a line end.
using Note = std::function<void(const std::string&)>;

// The rows of a CSV log as samples, oldest first (docs/commands.md). Their sequence numbers jump wherever a sample was
// missed, so that the estimate of disturbances learns only from rows that lie one period apart.
class Log {
 public:
  // `sample_time` is 0 if the plant has none.
  Log(LineReader& lines, LogColumns columns, double sample_time, Note note);

  // For a file, which cannot keep us waiting: finds the usual period, and turns the rows round if the newest is first.
  void look_ahead();

  // Puts back a line that was read while looking for the header.
  void put_back(std::string text) { held_line_ = {lines_.line(), std::move(text)}; }

  // False at the end. Throws InputError for a faulty row, and carries on after it.
  bool next(v1::Sample& sample);

  int line() const { return line_; }

 private:
  struct Row {
    int line;
    std::string text;
    std::string fault;  // Why it could not be read.
  };

  std::optional<Row> next_line();
  std::optional<Row> joined_lines();
  std::optional<Row> next_row();
  void follow_time(const std::string& text);
  void check_period(double seconds);

  LineReader& lines_;
  LogColumns columns_;
  Note note_;
  double sample_time_;
  double period_;  // The sample time, or else the rows' own. 0 until it is known.
  std::optional<Row> held_line_;
  std::deque<Row> ahead_;  // Read, and not yet given out.
  int other_header_ = 0;   // Its line.
  std::optional<LogTime> last_time_;
  std::uint64_t sequence_ = 0;
  int line_ = 0;
  bool started_ = false;
  bool timed_ = false;  // Some row has had a time that can be read.
  bool period_checked_ = false;
  bool gap_noted_ = false;
};

}  // namespace clqr::cli
