#pragma once

#include "design/problem.h"

namespace clqr::core {

// `limits` holds each of the problem's limits as a row on the steady state (x, u).
SteadyStates find_steady_states(const Problem& problem, const std::vector<Eigen::RowVectorXd>& limits);

// The units of the user's states and inputs in which the problem is balanced.
Vector balanced_units(const Problem& problem);

}  // namespace clqr::core
