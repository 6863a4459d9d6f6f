#pragma once

#include <string>
#include <vector>

#include "client/cli/load/run.h"
#include "client/src/files/json_writer.h"

namespace clqr::cli {

// One run of the load tester, and the thresholds that it missed, each as a sentence.
struct LoadOutcome {
  load::Report report;
  std::vector<std::string> failures;
};

void write_outcome(JsonWriter& json, const LoadOutcome& outcome);

std::string outcome_as_text(const LoadOutcome& outcome);

// A row for each run of a sweep.
std::string sweep_as_text(const std::vector<LoadOutcome>& outcomes);

}  // namespace clqr::cli
