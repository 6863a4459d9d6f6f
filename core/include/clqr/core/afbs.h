#pragma once

#include <memory>

#include "clqr/core/design.h"

// Accelerated forward-backward splitting: Algorithm 2 of Stathopoulos, Korda and Jones, "Solving the Infinite-Horizon
// Constrained LQR Problem Using Accelerated Dual Proximal Methods", IEEE TAC 62(4), 2017.
//
// A Controller runs it, with the default options, for Method::kAfbs. This header is for studying it.
namespace clqr::core {

struct AfbsOptions {
  enum class Step {
    kBacktracking,  // Algorithm 3.
    kFixed,         // The inverse of Afbs::lipschitz_bound.
  };

  double w = 1;  // In (0, 1]. The multipliers of step i are weighted by wⁱ.
  double a = 4;  // At least 2. The momentum is (k − 1) / (k + a), so infinity gives the plain projected gradient.
  Step step = Step::kBacktracking;
  double tolerance = 1e-4;  // The stopping rule is ‖λᵏ − λ̂ᵏ⁺¹‖ < tolerance.

  // These three are not in the paper.
  bool row_scaling = true;   // Give the dual Hessian a unit diagonal in the long run, whatever the units.
  bool restarts = true;      // Drop the momentum whenever it points uphill.
  bool early_finish = true;  // Try the KKT finish whenever the multipliers' signs have settled.

  // The paper's settings: w = min(1, 1 / ρ(A)²), and none of the additions.
  static AfbsOptions paper(const Design& design);
};

enum class AfbsProgress {
  kRunning,
  kStopped,  // The stopping rule holds, but the KKT finish found the wrong limits active. Iterating on is allowed.
  kExact,    // The KKT finish gave optimal multipliers.
  kTooLong,  // The horizon has outgrown the default Budget, or the numbers have overflowed.
};

// Steers a plant to the target of its own setpoint, one iteration at a time.
//
// States and inputs are measured from the target, and the state is Design's e. A limit has one multiplier for
// both of its sides: positive at its max, negative at its min. Multipliers are those that are iterated, λ, with one row
// per limit and one column per step; the Lagrangian holds them times their weights and row scales.
class Afbs {
 public:
  // The minimiser of the Lagrangian at some λ, and the dual problem there.
  struct Point {
    Matrix inputs, states;  // One column for each of λ's, and one more of states.
    double smooth;          // h*(λ), less its terms in the limits' values, which have a kink where λ changes sign.
    Matrix gradient;        // Of `smooth`.
    double objective;       // F(λ). Its least value is minus the optimal cost.
  };

  // Throws std::invalid_argument if an option is out of range, or no steady state lies inside the hard limits.
  explicit Afbs(std::shared_ptr<const Design> design, const AfbsOptions& options = {});
  Afbs(Afbs&&) noexcept;
  Afbs& operator=(Afbs&&) noexcept;
  ~Afbs();

  // Begins from λ = 0, or from the last multipliers shifted by a step. Throws std::invalid_argument on a faulty state.
  void start(const Vector& state);
  void start_shifted(const Vector& state);

  AfbsProgress iterate();

  // Iterates while the progress is kRunning, until the count since the start reaches the limit.
  AfbsProgress run(int max_iterations);

  int iterations() const;
  int horizon() const;         // Tᵏ
  double lipschitz() const;    // Lᵏ, the inverse of the last step size.
  Matrix multipliers() const;  // λᵏ, for Tᵏ steps.

  // The squared H∞ norm of the closed loop from the inputs' departures from the LQ law to the limits' rows. It is a
  // Lipschitz constant of the gradient, and with w = 1 the least one.
  double lipschitz_bound() const;

  // For the state of the last start. Add columns of zeros to see more steps.
  Point evaluate(const Matrix& multipliers);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace clqr::core
