#pragma once

#include "solve/task.h"

namespace clqr::core {

// A task's limits over its first steps, packed closely and in the row scaling: row = step · per_step + the limit's
// number. They are padded to a whole number of vectors and of blocks with rows that have no limits.
struct Rows {
  // Covers at least the given steps, as far as the task has them. A window's are always all covered.
  void cover(const Task& task, int wanted);

  // The signals must cover the steps. The padding is set to zero.
  void read_signals(const Task& task, const double* signals, Buffer& to) const;
  void read(const Task& task, const Multipliers& mu, Buffer& to) const;

  // The multipliers get exactly the covered steps.
  void write(const Task& task, const Buffer& from, Multipliers& mu) const;

  std::size_t bytes() const { return bytes_of(lo, hi, softness, per_room); }

  int per_step = 0;
  int steps = 0;
  int count = 0;  // With the padding.
  Buffer lo, hi, softness, per_room;
};

}  // namespace clqr::core
