#include "clqr/core/sample.h"

namespace clqr::core {

std::string_view to_string(Status status) {
  switch (status) {
    case Status::kOptimal:
      return "OPTIMAL";
    case Status::kInfeasible:
      return "INFEASIBLE";
    case Status::kTimeLimit:
      return "TIME_LIMIT";
    case Status::kIterationLimit:
      return "ITERATION_LIMIT";
    case Status::kHorizonLimit:
      return "HORIZON_LIMIT";
    case Status::kNumericalError:
      return "NUMERICAL_ERROR";
    case Status::kInvalidSample:
      break;
  }
  return "INVALID_SAMPLE";
}

}  // namespace clqr::core
