#pragma once

#include <vector>

#include "design/problem.h"

namespace clqr::core {

// Tells which limits on inputs cannot all be held, because a mode that does not decay by itself would be left with too
// little to control it. It allocates nothing after construction.
class NeededInputs {
 public:
  explicit NeededInputs(const Problem& problem);

  // Moves the needed ones from `limits` to the end of `needed`. Both hold numbers of the problem's limits.
  void take_from(std::vector<int>& limits, bool unstable_modes_only, std::vector<int>& needed);

 private:
  void span_directions(const std::vector<int>& limits);
  bool find_lost_direction(const LastingModes& modes);
  double share_in_lost_direction(int limit);
  void load_direction(int limit);

  const Problem& problem_;
  Matrix held_;  // An orthonormal basis of the limits' directions, in its first columns.
  Index held_count_ = 0;
  Vector direction_;
  Eigen::MatrixXcd whole_, left_;  // Combinations of the modes' pulls, and what the free inputs have of them.
  Index lost_ = 0;                 // The column of whole_ of which they have too little.
};

}  // namespace clqr::core
