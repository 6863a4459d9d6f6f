#pragma once

#include "control/outlook.h"

namespace clqr::core {

// Adds the outputs to a reply whose plan is written.
class OutputWriter {
 public:
  explicit OutputWriter(const Problem& problem) : problem_(problem) {}

  // For a plan that was made with some modes frozen: replaces its states with those that its inputs really give.
  // The load and the offset are those under the last of the disturbances.
  void thaw_states(const Vector& load, const Table& disturbances, Reply& reply);

  void write_outputs(const Vector& offset, const Table& disturbances, Reply& reply);

  std::size_t bytes() const { return bytes_of(states_, outputs_); }

 private:
  const Problem& problem_;
  Buffer states_, outputs_;
};

}  // namespace clqr::core
