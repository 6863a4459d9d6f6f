#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/files/csv.h"
#include "client/cli/files/plant_view.h"
#include "clqr/v1/sample.pb.h"

namespace clqr::cli {

// Turns the rows of a CSV log into samples, by the names in its header.
class LogColumns {
 public:
  // Null unless the line, split by one of the separators, names every state. `missing` then becomes the states that it
  // lacks, if they are fewer than it holds. Throws InputError for a header that is ambiguous or incomplete.
  static std::unique_ptr<LogColumns> from_header(std::string_view line, std::string_view separators, const Names& names,
                                                 std::vector<std::string>& missing);

  LogColumns(std::vector<std::string> header, char separator, const Names& names);

  char separator() const { return separator_; }

  // False for a row that is no sample: an empty one, or the units below the header. Throws InputError.
  bool read_row(std::string_view row, v1::Sample& sample);

 private:
  using Columns = std::vector<std::size_t>;

  // The column of each name, titled KIND.NAME or, if `bare`, NAME alone.
  Columns all_or_none(const std::vector<std::string>& names, std::string_view kind, bool bare) const;
  double number(const std::vector<std::string>& cells, std::size_t column);
  std::vector<double> numbers(const std::vector<std::string>& cells, const Columns& columns);

  std::vector<std::string> header_;
  char separator_;
  CellReader reader_;
  Columns state_, input_, previous_input_, setpoint_, disturbance_;
  bool first_row_ = true;
  bool first_sample_ = true;
  std::vector<double> applied_;  // The input of the row before.
};

}  // namespace clqr::cli
