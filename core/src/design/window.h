#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "design/factorization.h"

namespace clqr::core {

// A number of steps T in which every input may move, after which a law that holds some of them takes over.
//
// That law's cost to go exceeds the free one's by ½ |Fx|². So the window's problem is the factorisation's own, with
// ½ |F x_T|² added to its cost. In the dual this is one more soft limit, F x_T = 0 with a weight of 1. Its multiplier y
// is eliminated here, so that the methods see a finite problem on their usual multipliers.
class Window {
 public:
  // The terminal multiplier y, and room to work in.
  struct Terminal {
    Buffer y, residual, change, costates;

    std::size_t bytes() const { return bytes_of(y, residual, change, costates); }
  };

  // `root` is F, with a row for each entry of a signal, of which the first `rank` count. `half` is H, such that
  // HH' = (I + F Σ F')⁻¹, where Σ is the covariance of x_T if z is white noise.
  Window(int steps, int rank, std::shared_ptr<const PackedMatrix> root, std::shared_ptr<const PackedMatrix> half);

  int steps() const { return steps_; }
  int rank() const { return rank_; }
  const PackedMatrix& root() const { return *root_; }
  const PackedMatrix& half() const { return *half_; }

  // Rolls the costates' plan forward, and changes them and y until y = F x_T. Returns a bound on the length of the
  // change of z that is still missing, and stops once that is at most the tolerance.
  double close(const Factorization& f, double* costates, double* signals, std::span<const double> forcing,
               Terminal& terminal, double tolerance) const;

  // The table of the dual Hessian with y eliminated. The window must be within f.max_hessian_steps().
  std::shared_ptr<const DualHessian> hessian(const Factorization& f) const;

  // Of that table.
  std::size_t bytes() const;

 private:
  int steps_;
  int rank_;
  std::shared_ptr<const PackedMatrix> root_, half_;
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const DualHessian> hessian_;
};

// The windows between the free law and one with the given cost to go. Their steps are 1, 2, 4, ... 256, and from there
// on four lengths for each doubling: 320, 384, 448, 512, 640, ...
class Windows {
 public:
  static constexpr int kLongest = 1 << 20;

  Windows() = default;
  Windows(const Factorization& free, const Matrix& held_cost, Clock::time_point deadline);

  // The shortest length of at least so many steps.
  static int fit(int steps);

  // The steps must be such a length, up to kLongest.
  const Window& of(int steps) const;

  std::size_t bytes() const;

 private:
  std::vector<std::unique_ptr<const Window>> windows_;
  std::size_t matrix_bytes_ = 0;
};

}  // namespace clqr::core
