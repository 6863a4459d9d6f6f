#pragma once

#include <vector>

#include "solve/checker.h"
#include "solve/tableau.h"

namespace clqr::core {

// The dual active-set method of Goldfarb and Idnani, on a tableau. It solves exactly for a few candidate limits, has
// the plan checked, admits the limits that the plan breaks as further candidates, and goes on. It is the fastest method
// while the horizon and the active set are of moderate size.
class DenseActiveSet {
 public:
  explicit DenseActiveSet(const Factorization& f, std::size_t max_bytes);

  // See Task. kHorizonLimit and kNumericalError mean that the problem is too large or too ill-conditioned for this
  // method, and another may go on from the multipliers.
  Status solve(const Task& task, Multipliers& mu);

  // Must be called when the bounds' softness changes.
  void forget();

  // Must be called before the factorisation or the window changes.
  void unbind();

  std::size_t bytes() const;

 private:
  enum class Outcome { kSolved, kRay, kStopped };

  void reserve(const Task& task, int candidates, int steps);
  int add_candidate(const Task& task, int position);
  void set_limits(const Task& task, int j);
  bool resume(const Task& task, const Multipliers& mu, bool may_keep);
  bool worth_keeping(int wanted, int missing) const;
  bool will_outgrow(const Task& task, const Multipliers& mu);
  void remove_idle(const Task& task);
  void add_neighbours(const Task& task, std::span<const int> wanted);
  bool activate(const Task& task, const Multipliers& mu, std::span<const int> positions);
  Scan drop_wrong_signs(const Task& task);
  Outcome solve_candidates(const Task& task, Multipliers& mu);
  Outcome enter(const Task& task, int& j);
  void release(const Task& task, int j);
  int admit_broken(const Task& task, const Multipliers& mu);
  Verdict polish(const Task& task, Multipliers& mu, Verdict verdict);
  void write(const Task& task, const double* values, Multipliers& mu) const;
  int max_active() const { return 2 * max_candidates_ / 3; }
  Scan scan() { return kernels->advance(view(), values_.data(), values_.data(), 0, trial_.data()); }
  CandidateView view() const { return {lo_.data(), hi_.data(), weight_.data(), sign_.data(), tableau_.size()}; }

  int max_candidates_;
  int max_steps_;
  std::uint64_t bounds_revision_ = 0;  // That lo_ and hi_ were taken from.
  bool crowded_ = false;               // Many candidates came in since the last resume.
  Tableau tableau_;
  Buffer values_;  // For each candidate: its multiplier if it is active, and else its signal.
  Buffer trial_, residual_, scratch_;
  Buffer lo_, hi_;  // Its limits, widened by the tolerance.
  Buffer weight_;   // The row scaling of its violation; zero unless it may enter.
  Buffer sign_;     // +1 or −1 if it is active at its max or min, and else zero.
  std::vector<int> positions_, missing_;
  Multipliers change_;
};

}  // namespace clqr::core
