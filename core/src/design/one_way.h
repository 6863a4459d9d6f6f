#pragma once

#include "design/problem.h"

namespace clqr::core {

// Finds the problem's one-way quantities, all but their entries of the signal. `signal` holds each limit as the row on
// (x, u) that its entry of the signal has.
std::vector<OneWay> find_one_way_quantities(const Problem& problem, const Matrix& signal,
                                            const std::vector<Index>& stopped);

}  // namespace clqr::core
