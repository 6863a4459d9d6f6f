#pragma once

#include <optional>
#include <string>

#include "client/cli/files/scenario_file.h"
#include "client/cli/output/output.h"
#include "client/cli/simulation/moment.h"

namespace clqr::cli {

// Writes a run as CSV, a row for each step, in a form that `clqr stream --log` reads.
class RunCsv {
 public:
  RunCsv(const std::string& path, const v1::Plant& plant, const Scenario& scenario);

  void add(const Moment& moment);
  void flush() { file_.flush(); }

 private:
  OutputFile file_;
  std::optional<double> sample_time_;
  bool estimates_;
  bool has_operator_;  // Inputs may be in manual, and may move between two samples.
};

}  // namespace clqr::cli
