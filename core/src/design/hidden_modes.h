#pragma once

#include <complex>
#include <set>
#include <string>
#include <vector>

#include "clqr/core/design.h"

// The modes that the inputs or the cost miss, to within rounding. Their absence is what the Riccati equation needs.
namespace clqr::core {

// Some modes of a plant, and the states that take part in them.
struct ModeSet {
  std::vector<std::complex<double>> poles;  // One for each independent direction.
  std::set<Index> states;

  bool empty() const { return poles.empty(); }

  // Adds a mode for each column of `directions`, whose rows are the states in like units.
  void add(std::complex<double> pole, const Matrix& directions);
};

// Such as "a mode (pole 1.1)" or "3 modes (poles up to 1.1 in magnitude)", with the poles of the sampled model.
std::string described(const ModeSet& modes);

// The modes of x⁺ = Ax + Bu that are not stable and that no input moves. B may have no columns.
ModeSet unreachable_modes(const Matrix& A, const Matrix& B, Clock::time_point deadline);

// The modes of x⁺ = Ax on the unit circle for which Cx = 0.
ModeSet unseen_modes(const Matrix& A, const Matrix& C, Clock::time_point deadline);

}  // namespace clqr::core
