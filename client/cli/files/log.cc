#include "client/cli/files/log.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace clqr::cli {
namespace {

constexpr int kMostLinesInRow = 100;
constexpr std::size_t kRowsAhead = 1000;
constexpr std::size_t kMostBytesAhead = std::size_t{256} << 20;

// Two rows follow each other if their distance is within this share of the period, which allows for a logger's jitter.
constexpr double kJitter = 0.25;

bool is_one_period(double seconds, double period, double resolution) {
  return std::abs(seconds - period) <= kJitter * period || std::abs(seconds - period) < resolution * (1 - 1e-3);
}

}  // namespace

Log::Log(LineReader& lines, LogColumns columns, double sample_time, Note note)
    : lines_(lines),
      columns_(std::move(columns)),
      note_(std::move(note)),
      sample_time_(sample_time),
      period_(sample_time) {
  lines_.forgive_encoding();
}

std::optional<Log::Row> Log::next_line() {
  if (held_line_) return std::exchange(held_line_, std::nullopt);
  try {
    std::optional<std::string> text = lines_.next();
    return text ? std::optional(Row{lines_.line(), std::move(*text)}) : std::nullopt;
  } catch (const InputError& error) {
    return Row{lines_.line(), "", error.what()};
  }
}

// A quoted cell may go on over several lines. A quote is stray if its line and the next are each a row without it.
std::optional<Log::Row> Log::joined_lines() {
  std::optional<Row> row = next_line();
  for (int count = 1; row && count < kMostLinesInRow && ends_in_quotes(row->text, columns_.separator()); ++count) {
    std::optional<Row> more = next_line();
    std::string unquoted = row->text;
    unquoted.erase(unquoted.rfind('"'), 1);
    if (more &&
        !(columns_.is_row(more->text) && (columns_.is_row(unquoted) || more->text.find('"') == std::string::npos))) {
      row->text += '\n' + more->text;
      continue;
    }
    held_line_ = std::move(more);
    row->text = std::move(unquoted);
    break;
  }
  return row;
}

std::optional<Log::Row> Log::next_row() {
  if (!ahead_.empty()) {
    Row row = std::move(ahead_.front());
    ahead_.pop_front();
    return row;
  }
  std::optional<Row> row = joined_lines();
  if (!row) return row;
  if (other_header_ == 0 && columns_.is_other_header(row->text)) other_header_ = row->line;
  if (other_header_ != 0) {
    row->fault = fmt::format("line {} starts a table with other columns: make it a file of its own", other_header_);
  }
  columns_.observe(row->text);
  return row;
}

void Log::look_ahead() {
  std::deque<Row> rows;
  std::vector<double> distances;
  std::optional<LogTime> last;
  bool newest_first = false;
  for (std::size_t bytes = 0; std::optional<Row> row = next_row();) {
    bytes += sizeof(Row) + rows.emplace_back(std::move(*row)).text.size();
    if (newest_first && bytes > kMostBytesAhead) throw InputError("is too long to turn round: sort it oldest first");
    if (rows.size() > kRowsAhead) continue;
    if (const std::optional<LogTime> time = columns_.time(columns_.time_text(rows.back().text))) {
      if (last && std::abs(time->since(*last)) > 0) distances.push_back(time->since(*last));
      last = time;
    }
    newest_first = 2 * std::ranges::count_if(distances, [](double d) { return d < 0; }) > std::ssize(distances);
    if (!newest_first && (rows.size() == kRowsAhead || bytes > kMostBytesAhead)) break;
  }
  if (newest_first) {
    const auto first = std::ranges::find_if(rows, [&](const Row& row) { return columns_.is_row(row.text); });
    std::reverse(first, rows.end());  // The units stay on top.
    note_("the newest row is first, so the rows are read from the last to the first");
  }
  ahead_ = std::move(rows);
  timed_ = last.has_value();
  if (distances.empty()) return;
  for (double& distance : distances) distance = std::abs(distance);
  std::ranges::sort(distances);
  const double usual = distances[(distances.size() - 1) / 2];
  if (usual > last->resolution || last->resolution <= period_) check_period(usual);
}

// Takes the usual distance of two rows.
void Log::check_period(double seconds) {
  if (std::exchange(period_checked_, true)) return;
  if (period_ == 0) period_ = seconds;
  if (is_one_period(seconds, period_, 0)) return;
  gap_noted_ = true;
  note_(fmt::format(
      "the rows are {:.6g} s apart, but the plant's sample_time is {:.6g} s, so the estimate of disturbances "
      "learns nothing from them. Resample the log, or give the time its unit, as in \"time [min]\"",
      seconds, sample_time_));
}

void Log::follow_time(const std::string& text) {
  const std::optional<LogTime> time = columns_.time(text);
  if (!time) throw InputError(fmt::format("the time {} is neither a number nor a date", cited(text)));
  const std::optional<LogTime> last = std::exchange(last_time_, time);
  if (!last) return;
  const double seconds = time->since(*last);
  const double resolution = std::min(time->resolution, last->resolution);
  if (seconds == 0 && resolution > sample_time_) return;
  if (seconds <= 0) {
    throw InputError(
        fmt::format("the time {} is not later than that of the row before: sort the log oldest first", cited(text)));
  }
  if (is_one_period(seconds, period_, resolution)) {
    period_checked_ = true;
    return;
  }
  check_period(seconds);
  if (is_one_period(seconds, period_, resolution)) return;
  constexpr double kLongestGap = 1e9;  // In samples.
  sequence_ += static_cast<std::uint64_t>(std::clamp(std::round(seconds / period_) - 1, 1.0, kLongestGap));
  if (std::exchange(gap_noted_, true)) return;
  note_(
      fmt::format("line {} comes {:.6g} s after the row before, not {:.6g} s. Each such gap counts as a missed sample",
                  line_, seconds, period_));
}

bool Log::next(v1::Sample& sample) {
  while (const std::optional<Row> row = next_row()) {
    line_ = row->line;
    const std::vector<std::string> cells = split_cells(row->text, columns_.separator());
    if (row->fault.empty() && (is_blank(cells) || (!started_ && is_units(cells)))) {
      if (started_ && !timed_ && cells.size() > 1) ++sequence_;  // A logger's row for a sample that it missed.
      continue;
    }
    const std::string time = columns_.time_text(row->text);
    timed_ = timed_ || columns_.time(time).has_value();
    if (!std::exchange(started_, true)) {
      note_(columns_.summary());
      if (columns_.has_time() && !timed_) {
        note_(fmt::format("the time {} is neither a number nor a date, so gaps go unnoticed", cited(time)));
      }
    }
    if (timed_ && row->fault.empty() && is_label(time) && time.find_first_of("0123456789") == std::string::npos) {
      note_(fmt::format("line {} is skipped, as {} is not a time", line_, cited(time)));
      continue;
    }
    ++sequence_;
    if (!row->fault.empty()) throw InputError(row->fault);
    if (timed_) follow_time(time);
    columns_.read(row->text, sample);
    sample.set_sequence(sequence_);
    return true;
  }
  return false;
}

}  // namespace clqr::cli
