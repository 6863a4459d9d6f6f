#pragma once

#include <span>
#include <vector>

#include "solve/task.h"

namespace clqr::core {

// Solves (W + diag(softness)) δμ = residual on a set of limits, in time and memory linear in the horizon.
//
// W is the covariance of the signals if z is white noise, so factoring it in the order of time is a Kalman filter in
// which each limit is a measurement, and the back substitution is the smoother. The Riccati recursion runs in
// square-root form, which keeps its accuracy through long runs of saturated inputs.
class RiccatiSweep {
 public:
  // To factor: start, then for each step in turn call advance, and measure for each of its limits; then finish.
  void start();
  void advance(const Factorization& f);
  void measure(const Factorization& f, int entry, double residual, double softness);
  void finish(const Task& task);

  // How the limits measured so far change this step's signal, and the part of its diagonal entry of W that they leave.
  double change(int entry) const { return mean_[entry]; }
  double variance(const Factorization& f, int entry) const;

  // Replaces the residuals, given in the order of measurement.
  void set_residuals(const Factorization& f, std::span<const double> residuals);

  // Writes δμ.
  void back_substitute(const Factorization& f, Multipliers& change);

  // The multiplications of one advance and measure, roughly.
  static double work(const Factorization& f, int measurements) {
    return 200.0 * (1 + measurements) + 2.0 * (f.n + measurements) * f.stride * (f.n + f.m);
  }

  std::size_t bytes() const { return bytes_of(root_, spare_, mean_, row_, gains_, measurements_); }

 private:
  struct Measurement {
    int step, entry;
    double inverse;     // Of the pivot.
    double innovation;  // Over the pivot.
  };

  double eliminate(const Panel& shape, int entry, double softness, double* gain);
  void compress(const Factorization& f);
  void advance_mean(const Factorization& f, int step);
  Panel transition(const Factorization& f, int step) const;
  void transform(const Factorization& f);
  void update_mean(const Factorization& f, int k, double residual);

  Buffer root_;  // Y, such that YY' is the covariance of this step's signal. It has rank_ columns.
  Buffer spare_;
  Buffer mean_;
  Buffer row_;
  Buffer gains_;  // For each measurement, its covariance with its step's signal.
  std::vector<Measurement> measurements_;
  const Window* window_ = nullptr;  // Its terminal cost is one more step, from x_T to F x_T, all of it measured.
  int count_ = 0;
  int rank_ = 0;
  int step_ = -1;
};

}  // namespace clqr::core
