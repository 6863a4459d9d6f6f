#pragma once

#include "design/problem.h"

namespace clqr::core {

// `limits` holds each of the problem's limits as a row on the steady state (x, u). The spans are left to find_spans.
SteadyStates find_steady_states(const Problem& problem, const std::vector<Eigen::RowVectorXd>& limits);

}  // namespace clqr::core
