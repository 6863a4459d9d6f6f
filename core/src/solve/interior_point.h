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

  // Leaves its estimate of the optimal multipliers. Returns a status only if the task ends here: with a proof, or on a
  // budget.
  std::optional<Status> estimate(const Task& task, Multipliers& mu, int window);

  // Zeroes that estimate on the limits that it takes to be inactive.
  void keep_binding(Multipliers& mu) const;

  std::size_t bytes() const { return sweep_.bytes() + change_.bytes() + bytes_of(rows_, residuals_); }

 private:
  // One side of a limit: sign·(bound − signal) = slack ≥ 0, with the multiplier sign·force.
  struct Edge {
    double sign;
    double slack, force;
    double residual;
    double slack_step, force_step;
  };

  struct Row {
    int position, entry;
    int count;  // Of the finite sides.
    std::array<Edge, 2> edges;
    double stiffness;  // Σ force / slack
    bool binds;

    std::span<Edge> sides() { return {edges.data(), static_cast<std::size_t>(count)}; }
  };

  enum class Outcome { kConverged, kWindowTooShort, kSluggish, kInfeasible, kStopped };

  double largest_force(const Task& task);
  void start(const Task& task, Multipliers& mu, int window, double force);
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
