#pragma once

#include <array>
#include <vector>

#include "solve/checker.h"
#include "solve/riccati_sweep.h"

namespace clqr::core {

// Mehrotra's predictor-corrector method on the limits of a window of steps, which doubles until the plan keeps the
// limits after it. An iteration is linear in the window, and their number hardly depends on how many limits bind. It
// finds the active set; an active-set method then makes the answer exact.
class InteriorPoint {
 public:
  explicit InteriorPoint(const Factorization& f) : change_(f.stride) {}

  // Leaves its estimate of the optimal multipliers. Returns a status if there is none: on a proof, on a budget, or with
  // kNumericalError if the iteration does not converge, as when the limits leave only a sliver of plans.
  std::optional<Status> estimate(const Task& task, Multipliers& mu, int window);

  // Zeroes that estimate on the limits that it takes to be inactive.
  void keep_binding(Multipliers& mu) const;

  std::size_t bytes() const { return sweep_.bytes() + change_.bytes() + bytes_of(rows_, residuals_); }

 private:
  // One side of a limit: sign·(bound − signal) = slack ≥ 0, with the multiplier sign·dual.
  struct Edge {
    double sign;
    double slack, dual;
    double residual;
    double slack_step, dual_step;
  };

  struct Row {
    int position, entry;
    int count;  // Of the finite sides.
    std::array<Edge, 2> edges;
    double stiffness;  // Σ dual / slack
    bool binds;

    std::span<Edge> sides() { return {edges.data(), static_cast<std::size_t>(count)}; }
  };

  // A run that stalls near the solution still leaves an estimate. One that is lost leaves none.
  enum class Outcome { kConverged, kStalledNear, kWindowTooShort, kSluggish, kInfeasible, kStopped, kLost };

  double largest_dual(const Task& task);
  void start(const Task& task, Multipliers& mu, int window, double dual);
  Outcome iterate(const Task& task, Multipliers& mu, int window, bool patient);
  bool presses_late(const Task& task, int window);
  double measure_residuals(const Task& task, const Multipliers& mu);
  bool factor(const Task& task);
  double find_step(const Task& task, const Multipliers& mu, double centre, bool corrected);
  double mean_product(double length);

  RiccatiSweep sweep_;
  Multipliers change_;
  std::vector<Row> rows_;
  std::vector<double> residuals_;
  int edge_count_ = 0;
};

}  // namespace clqr::core
