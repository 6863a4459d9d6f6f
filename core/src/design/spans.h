#pragma once

#include "design/problem.h"

namespace clqr::core {

// Finds the scales, each in its quantity's own units, that make choices independent of those units.
//
// A limit's `span` is max − min, or the distance of its one side from the operating point. Any other quantity takes
// the scale that the cost gives it, times what the limits' spans typically are of theirs. A limit has two more:
//
//   near_span      Its span, unless one side is so far off that it must stand for "no limit".
//   largest_span   The most that its quantity can be taken to vary, by all that the plant tells of its size. It is
//                  infinite if every limit passes through the operating point.
void find_spans(Problem& problem);

}  // namespace clqr::core
