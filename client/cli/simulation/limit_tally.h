#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "client/cli/simulation/moment.h"
#include "clqr/v1/control.pb.h"

namespace clqr::cli {

// Counts the steps that a run spends at each side of each limit, and beyond it.
class LimitTally {
 public:
  struct Entry {
    v1::LimitSide limit;
    double value = 0;        // If it moves, where it was when the run last met it.
    double span = 0;         // The scale of "at" and "beyond".
    double near_span = 0;    // The same, but not enlarged by a far-off other side.
    std::size_t signal = 0;  // Its place among the signals of a moment.
    std::uint32_t steps_at = 0;
    std::uint32_t steps_beyond = 0;
    double worst = 0;  // The most that it was broken by.
  };

  explicit LimitTally(const v1::Session& session);

  void add(const Moment& moment);

  const std::vector<Entry>& entries() const { return entries_; }

 private:
  std::vector<double> signals(const Moment& moment) const;
  double band(const Entry& entry, const v1::Target& target) const;

  v1::Limits limits_;
  double margin_;  // Zero if the plant sets none.
  std::vector<Entry> entries_;
};

}  // namespace clqr::cli
