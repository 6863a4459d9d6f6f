#pragma once

#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "design/lasting_modes.h"
#include "design/riccati.h"
#include "design/tail.h"
#include "design/unstable_modes.h"
#include "kernels/storage.h"

namespace clqr::core {

struct BlockModel;
class DualHessian;

// The regulator about a target, with all that a limit can apply to gathered in one vector per step, the signal:
//
//     signal_i = E x_i + F u_i = (x_(i+1), u_i, further rows).
//
// With rate limits or a move weight the state ends with the previous input. Either way, the first n entries of a
// signal are the next state.
struct Regulator {
  LqProblem lq;
  Matrix E, F;
  int first_input = 0;       // The entry of the signal at which u starts.
  std::vector<int> limited;  // The entries that have a limit, in rising order.

  // Entries on the inputs alone that stay at zero. Each held one adds a last entry to the signal: its multiplier.
  std::vector<int> pinned, held;

  bool is_input(int entry) const { return entry >= first_input && entry < first_input + F.cols(); }
};

inline bool same(const Matrix& a, const Matrix& b) { return a.rows() == b.rows() && a.cols() == b.cols() && a == b; }

// A regulator factored once. With R + B'PB = LL', the substitution u = Kx + L⁻ᵀz turns the problem into
//
//     minimise ½ x_0'P x_0 + ½ Σ |z_i|²   subject to   signal_i = Ê x_i + F̂ z_i within its limits,
//
// where Ê = E + FK and F̂ = F L⁻ᵀ. Their first n rows are the closed loop, x⁺ = Âx + Gz. For multipliers μ, positive at
// a max and negative at a min, the Lagrangian is least at
//
//     z_i = −F̂'t_i,   p_i = Ê't_i,   t_i = μ_i + (p_(i+1), 0),   p_T = 0,
//
// so nothing is refactored when the horizon grows or the limits move. Where inputs are pinned or held, all this is on
// the free ones, and the last entries of z have no effect.
class Factorization {
 public:
  // The factorisation of an equal regulator if one is alive, or else a new one. Throws PlantError and DeadlineError.
  static std::shared_ptr<const Factorization> share(Regulator regulator, Clock::time_point deadline);

  // As share, but null in place of a PlantError.
  static std::shared_ptr<const Factorization> try_share(const Regulator& regulator, Clock::time_point deadline);

  Factorization(Regulator given, Clock::time_point deadline);

  int n, m;
  int width;   // Of a signal.
  int stride;  // Between the steps of any sequence: signals, multipliers, or (p, z).

  PackedMatrix forward;   // [Ê F̂]
  PackedMatrix backward;  // [Ê'; −F̂']
  PackedMatrix open;      // [E F]
  PackedMatrix cost;      // P
  Tail tail;

  // For each entry, how far z can move it: the root of its diagonal entry in the dual Hessian at a late step. This is
  // the row scaling. An entry that no input ever reaches has the size of its row in balanced units instead.
  Vector scale, per_scale;
  std::vector<int> limit_number;  // For each entry, its place in regulator.limited, or -1.
  std::vector<bool> direct;       // For each entry, whether it depends on the inputs alone, past ones included.

  Regulator regulator;
  Matrix P, K;
  Matrix curvature;   // R + B'PB
  Matrix input_root;  // L⁻ᵀ
  Matrix spread;      // Σ Âⁱ GG' (Â')ⁱ
  Vector units;       // Of the states and then the inputs, in which the problem is balanced.
  std::vector<std::complex<double>> poles;

  Clock::duration factoring_time{};

  // Of the open loop, found only if there are limits and none is held.
  UnstableModes unstable;
  std::vector<LastingModes> lasting;
  double slowest_rate = 1;  // The least distance from 1 of a pole that is not an integrator.
  double growth = 0;        // The largest magnitude of a pole.

  // Writes the rows (p_i, z_i) for the multipliers, which are zero on the entries without a limit.
  void sweep_back(int steps, const double* mu, double* costates) const {
    if (steps == 0) return;
    const int first = regulator.limited.front();
    kernels->multiply_each(backward.columns(first, regulator.limited.back() + 1 - first), steps, stride, mu + first,
                           costates, false);
    if (steps == 1) return;
    double* last = costates + (steps - 1) * stride;
    kernels->multiply_each(backward.columns(0, n), steps - 1, -stride, last, last - stride, true);
  }

  // Writes the signals for the z of those rows, after a first row that starts with x_0. The forcing is added to the
  // first signals, and covers no more than all of them. The last `idle` steps have no rows, and follow the LQ law.
  void roll_forward(int steps, const double* costates, double* signals, std::span<const double> forcing = {},
                    int idle = 0) const {
    const bool adds = !forcing.empty() || idle > 0;
    if (adds) [[unlikely]]
      std::fill(std::ranges::copy(forcing, signals + stride).out, signals + (steps + 1) * stride, 0);
    if (steps > idle)
      kernels->multiply_each(forward.columns(n, m), steps - idle, stride, costates + n, signals + stride, adds);
    kernels->multiply_each(forward.columns(0, n), steps, stride, signals, signals + stride, true);
  }

  // ½ x'Px. The state and the scratch are padded.
  double cost_to_go(const double* state, double* scratch) const {
    double twice = 0;
    kernels->multiply(cost.panel(), state, scratch);
    kernels->multiply_transposed({state, n, 1, stride}, scratch, &twice);
    return std::max(twice / 2, 0.0);
  }

  // The position of an entry at a step is step · stride + entry. These undo that without a slow division.
  int step_of(int position) const { return static_cast<int>((position + 0.5) * per_stride_); }
  int entry_of(int position) const { return position - step_of(position) * stride; }

  // The row scaling of any combination of the states and inputs.
  double scale_of(const Eigen::RowVectorXd& on_state, const Eigen::RowVectorXd& on_input) const;

  // The most steps that a table of the dual Hessian may cover.
  int max_hessian_steps() const;

  // A table of at least that many steps, shared with all who use this factorisation.
  std::shared_ptr<const DualHessian> hessian(int steps) const;

  // Made on first use, and shared likewise.
  std::shared_ptr<const BlockModel> blocks() const;

  std::size_t bytes() const;

 private:
  void study_open_loop(Clock::time_point deadline);

  double per_stride_ = 1.0 / stride;
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const DualHessian> hessian_;
  mutable std::shared_ptr<const BlockModel> blocks_;
};

}  // namespace clqr::core
