#pragma once

#include <span>
#include <vector>

#include "design/linear_algebra.h"

namespace clqr::core {

// The open loop's modes at one pole that does not decay: on the unit circle, or outside it.
struct LastingModes {
  bool unstable;
  Eigen::MatrixXcd pull;  // A column for each mode, which says how strongly each input acts on it.
};

// `left` holds the modes of A', in units in which B is given too.
std::vector<LastingModes> find_lasting_modes(const Modes& left, const Matrix& B);

// The same modes for inputs that are measured in the given units, with orthonormal columns.
std::vector<LastingModes> in_input_units(std::vector<LastingModes> modes, const Vector& units);

}  // namespace clqr::core
