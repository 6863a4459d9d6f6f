#include "design/balance.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace clqr::core {
namespace {

using Flags = Eigen::ArrayX<bool>;

// The states that a path leads to from those with a positive size, where flow(i, j) leads from j to i.
Flags reached_from(const Vector& sizes, const Matrix& flow) {
  Flags reached = sizes.array() > 0;
  std::vector<Index> waiting;
  for (Index i = 0; i < sizes.size(); ++i) {
    if (reached(i)) waiting.push_back(i);
  }
  for (std::size_t k = 0; k < waiting.size(); ++k) {
    for (Index i = 0; i < sizes.size(); ++i) {
      if (reached(i) || flow(i, waiting[k]) == 0) continue;
      reached(i) = true;
      waiting.push_back(i);
    }
  }
  return reached;
}

// The squared flows between different states.
Matrix flow_of(const Matrix& A) {
  Matrix flow = A.cwiseAbs2();
  flow.diagonal().setZero();
  return flow;
}

// Osborne's iteration. A state with flow on one side only has no balance; that side is brought to size 1. Column i of
// each matrix holds what counts for state i.
Vector iterate(const Matrix& inflow, const Matrix& flow, const Vector& driven, const Vector& seen,
               const Flags& anchored) {
  constexpr int kSweeps = 200;
  constexpr double kLargest = 1e120;
  Vector square = Vector::Ones(flow.rows());
  Vector inverse = square;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    bool moved = false;
    for (Index i = 0; i < flow.rows(); ++i) {
      const double in = inflow.col(i).dot(square) + driven(i);
      const double out = flow.col(i).dot(inverse) + seen(i);
      const double best = in == 0 ? 1 / out : out == 0 ? in : std::sqrt(in) / std::sqrt(out);
      if (anchored(i) || !std::isnormal(best)) continue;
      const double next = std::clamp(best, 1 / kLargest, kLargest);
      // Units need only be right to a factor of two or so.
      constexpr double kSettled = 0.05;
      moved = moved || std::abs(next / square(i) - 1) > kSettled;
      square(i) = next;
      inverse(i) = 1 / next;
    }
    if (!moved) break;
  }
  return square.unaryExpr([](double s) { return std::exp2(std::round(std::log2(s) / 2)); });
}

}  // namespace

// States that nothing drives or nothing sees take their units from the others, and give none back. If they did, a
// chain from the one kind to the other could slide towards zero or infinity, and take the rest with it.
Vector balance(const Matrix& A, const Vector& driven, const Vector& seen) {
  Matrix flow = flow_of(A);
  Matrix inflow = flow.transpose();
  const Flags is_driven = reached_from(driven, flow);
  const Flags is_seen = reached_from(seen, inflow);
  Flags anchored(A.rows());
  for (Index i = 0; i < A.rows(); ++i) {
    if (is_driven(i)) inflow.col(i) = is_driven.select(inflow.col(i), 0);
    if (is_seen(i)) flow.col(i) = is_seen.select(flow.col(i), 0);
    anchored(i) = !is_driven(i) && !is_seen(i) && inflow.col(i).isZero(0);
  }
  return iterate(inflow, flow, driven, seen, anchored);
}

Vector balance(const Matrix& A) {
  const Matrix flow = flow_of(A);
  const Vector none = Vector::Zero(A.rows());
  return iterate(flow.transpose(), flow, none, none, Flags::Zero(A.rows()));
}

}  // namespace clqr::core
