#pragma once

#include "control/loads.h"

namespace clqr::core {

// Adds the outputs to a reply whose plan is written.
class OutputWriter {
 public:
  explicit OutputWriter(const Problem& problem) : problem_(problem) {}

  // For a plan that was made with some modes frozen: replaces its states with those that its inputs really give.
  void thaw_states(const Vector& load, Reply& reply);

  void write_outputs(const Vector& offset, Reply& reply);

  std::size_t bytes() const { return bytes_of(states_, outputs_); }

 private:
  const Problem& problem_;
  Buffer states_, outputs_;
};

}  // namespace clqr::core
