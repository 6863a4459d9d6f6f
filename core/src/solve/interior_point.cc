#include "solve/interior_point.h"

#include <cmath>

#include "solve/prover.h"

namespace clqr::core {
namespace {

// The barrier holds a plan off a limit on which the target lies by about the root of slack·dual, in the row scaling.
// The tail that starts there breaks that limit by up to this many times as much, however long the window is.
constexpr double kBarrierOffset = 1e3;

// A run that stalls still gives a good start if its gap and its infeasibility are below this.
constexpr double kUsable = 1e-3;

// Limits that bind together may depend on each other, as when whole moves at the rate limit end on the input's limit.
// The Newton system then tends to a singular one. Each row gets this softness, relative to its squared scaling, but no
// more than lets the largest multiplier move it by the second share of the plan's size.
constexpr double kProximalSoftness = 1e-22;
constexpr double kProximalError = 3e-10;

// The start lies well above the likely duals, since too high a start costs an iteration or two and too low a one
// dozens. In the row scaling: the least violation to start from, as a share of the LQ plan's size; the least slack, as
// a share of the worst violation; and the ratio of dual to slack for a hard limit, for a soft one per weight, and at
// the most.
constexpr double kLeastViolation = 1e-3;
constexpr double kFirstSlack = 0.3;
constexpr double kHardStiffness = 1e4;
constexpr double kSoftStiffness = 10;
constexpr double kMostStiffness = 1e10;

// A restart raises the largest dual by the first factor after a sluggish run, and by the second for a longer window.
constexpr double kRaiseIfSluggish = 1e4;
constexpr double kRaiseIfLonger = 1e2;

// A step stops this near the boundary. Nearer saves iterations on easy problems, and jams on hard ones.
constexpr double kToBoundary = 0.995;

// Steps below the first length count as short, and below the second they are tried as a proof of infeasibility. A run
// of short steps is restarted while it is still far from feasible, and given up when it grows long.
constexpr double kShortStep = 0.15;
constexpr double kBlockedStep = 0.1;
constexpr int kShortStepsToRestart = 6;
constexpr int kShortStepsToGiveUp = 30;

// With a gap and an infeasibility below this, the plan has its final shape.
constexpr double kRoughly = 1e-2;

// A gap this far below the aim is enough by itself: rounding can keep the infeasibility from falling further.
constexpr double kGapAlone = 1e-3;

// The barrier's offset is negligible once slack·dual is below this share of the least room squared, or the gap is all
// rounding.
constexpr double kNegligibleOffset = 1e-4;
constexpr double kGapRounding = 1e-16;

// A limit is pressed if less than this share of its room is left, and pressed late if within this last part of the
// window.
constexpr double kPressed = 0.1;
constexpr double kLate = 1.0 / 8;

// Whether the last check found a limit broken after the window, by more than the barrier explains.
bool breaks_tail(const Task& task, const Multipliers& mu, double product) {
  return std::ranges::any_of(task.checker.broken(), [&](int position) {
    if (position < mu.size()) return false;
    const int entry = task.f.entry_of(position);
    const double signal = task.checker.signals()[position];
    const double offset = kBarrierOffset * std::sqrt(product) * task.f.scale(entry);
    return !task.bounds.touches(entry, signal) || std::abs(signal) > offset;
  });
}

}  // namespace

std::optional<Status> InteriorPoint::estimate(const Task& task, Multipliers& mu, int window) {
  constexpr int kRestarts = 3;
  double dual = 0;
  window = task.window != nullptr ? task.max_horizon
                                  : std::min(std::max(window, task.bounds.course_steps()), task.max_horizon);
  for (int restarts = 0;;) {
    start(task, mu, window, dual);
    const Outcome outcome = iterate(task, mu, window, /*patient=*/restarts == kRestarts);
    if (outcome == Outcome::kInfeasible) return Status::kInfeasible;
    if (outcome == Outcome::kSluggish) {
      dual = kRaiseIfSluggish * largest_dual(task);
      ++restarts;
      continue;
    }
    if (outcome == Outcome::kWindowTooShort && window < task.max_horizon) {
      dual = kRaiseIfLonger * largest_dual(task);
      window = std::min(2 * window, task.max_horizon);
      continue;
    }
    return outcome == Outcome::kLost ? task.meter.ending().value_or(Status::kNumericalError) : task.meter.ending();
  }
}

void InteriorPoint::keep_binding(Multipliers& mu) const {
  for (const Row& row : rows_) {
    if (!row.binds) mu[row.position] = 0;
  }
  mu.trim();
}

// In the row scaling.
double InteriorPoint::largest_dual(const Task& task) {
  double largest = 0;
  for (Row& row : rows_) {
    for (const Edge& edge : row.sides()) largest = std::max(largest, edge.dual * task.f.scale(row.entry));
  }
  return largest;
}

// Starts from the LQ law. The duals and the multipliers, which set the plan, come to agree on the way.
void InteriorPoint::start(const Task& task, Multipliers& mu, int window, double dual) {
  const Factorization& f = task.f;
  const SignalBounds& bounds = task.bounds;
  task.checker.roll_freely(task, window);
  rows_.clear();
  double worst = kLeastViolation * std::sqrt(task.size());
  for (int step = 0; step < window; ++step) {
    for (const int entry : f.regulator.limited) {
      if (!bounds.limits(entry)) continue;
      Row& row = rows_.emplace_back(Row{step * f.stride + entry, entry});
      for (const double sign : {1.0, -1.0}) {
        const double bound = bounds.bound_at(row.position, entry, sign);
        const double slack = sign * (bound - task.checker.signals()[row.position]);
        if (std::isfinite(bound)) row.edges[row.count++] = {sign, slack};
        worst = std::max(worst, -slack * f.per_scale(entry));
      }
      if (row.count == 0) rows_.pop_back();
    }
  }
  double stiffest = kHardStiffness;
  for (const int entry : f.regulator.limited) {
    const double softness = bounds.softness[entry] * f.per_scale(entry) * f.per_scale(entry);
    if (softness > 0) stiffest = std::max(stiffest, std::min(kSoftStiffness / softness, kMostStiffness));
  }
  edge_count_ = 0;
  for (Row& row : rows_) {
    for (Edge& edge : row.sides()) {
      edge.slack = std::max(edge.slack, kFirstSlack * worst * f.scale(row.entry));
      edge.dual = std::max(stiffest * worst, dual) * worst / edge.slack;
      ++edge_count_;
    }
  }
  mu.reset(window);
  residuals_.resize(rows_.size());
}

InteriorPoint::Outcome InteriorPoint::iterate(const Task& task, Multipliers& mu, int window, bool patient) {
  constexpr int kMostIterations = 150;
  double least_room = kInfinity;  // In the row scaling.
  for (const int entry : task.f.regulator.limited) {
    if (task.bounds.limits(entry))
      least_room = std::min(least_room, task.f.per_scale(entry) / task.bounds.per_room[entry]);
  }
  task.checker.check(task, mu);
  bool usable = false;
  for (int iteration = 0, short_steps = 0; iteration < kMostIterations; ++iteration) {
    const double infeasibility = measure_residuals(task, mu);
    const double product = mean_product(0);
    const double gap = product * edge_count_ / (task.size() + task.checker.effort());
    usable = gap < kUsable && infeasibility < kUsable;
    if (!std::isfinite(gap) || short_steps > kShortStepsToGiveUp) break;
    if (short_steps > kShortStepsToRestart && !patient && infeasibility > kRoughly) return Outcome::kSluggish;
    if (task.prover.suspects(task, mu)) return Outcome::kInfeasible;
    const auto tail_broken = [&] { return breaks_tail(task, mu, product); };
    const bool converged = (usable && gap < kGapAlone * task.tolerance.aim) ||
                           (gap < task.tolerance.aim && infeasibility < task.tolerance.accept);
    if (converged && !tail_broken()) return Outcome::kConverged;

    // The barrier keeps the plan off the target, the more so where the target is near a limit. A broken tail shows a
    // short window only once that offset is negligible, or if the plan is pressed against a limit near the end.
    if (converged && (product < kNegligibleOffset * least_room * least_room || gap < kGapRounding))
      return Outcome::kWindowTooShort;
    if (gap < kRoughly && infeasibility < kRoughly && tail_broken() && presses_late(task, window)) {
      return Outcome::kWindowTooShort;
    }
    if (!factor(task)) return Outcome::kStopped;

    // Towards the solution, a binding limit loses its slack faster than its dual.
    const double reach = std::min(find_step(task, mu, 0, /*corrected=*/false), 1.0);
    for (Row& row : rows_) {
      row.binds = std::ranges::any_of(row.sides(), [&](const Edge& edge) {
        return edge.slack_step * edge.dual < edge.dual_step * edge.slack && edge.sign * mu[row.position] > 0;
      });
    }
    const double centring = std::pow(mean_product(reach) / product, 3);
    const double length = std::min(kToBoundary * find_step(task, mu, centring * product, /*corrected=*/true), 1.0);
    for (Row& row : rows_) {
      for (Edge& edge : row.sides()) {
        edge.slack += length * edge.slack_step;
        edge.dual += length * edge.dual_step;
      }
    }
    task.checker.correct(task, mu, change_, length);
    short_steps = length < kShortStep ? short_steps + 1 : 0;
    if (length < kBlockedStep && (task.prover.proves(task, change_) || task.prover.proves(task, mu)))
      return Outcome::kInfeasible;
  }
  return usable ? Outcome::kStalledNear : Outcome::kLost;
}

bool InteriorPoint::presses_late(const Task& task, int window) {
  return std::ranges::any_of(rows_, [&](Row& row) {
    const auto presses = [&](const Edge& edge) {
      return edge.slack * task.bounds.per_room[row.entry] < kPressed && !task.bounds.touches(row.entry, edge.sign);
    };
    return row.binds && task.f.step_of(row.position) >= (1 - kLate) * window &&
           std::ranges::any_of(row.sides(), presses);
  });
}

// Returns the largest, in units of room.
double InteriorPoint::measure_residuals(const Task& task, const Multipliers& mu) {
  const SignalBounds& bounds = task.bounds;
  double largest = 0;
  for (Row& row : rows_) {
    const double signal = task.checker.signals()[row.position] - bounds.softness[row.entry] * mu[row.position];
    row.stiffness = 0;
    for (Edge& edge : row.sides()) {
      edge.residual = edge.sign * (bounds.bound_at(row.position, row.entry, edge.sign) - signal) - edge.slack;
      row.stiffness += edge.dual / edge.slack;
      largest = std::max(largest, -edge.residual * bounds.per_room[row.entry]);
    }
  }
  return largest;
}

bool InteriorPoint::factor(const Task& task) {
  const Factorization& f = task.f;
  const int per_step = static_cast<int>(f.regulator.limited.size());
  if (!task.meter.iterate(0)) return false;
  const double proximal = std::min(kProximalSoftness, kProximalError * std::sqrt(task.size()) / largest_dual(task));
  sweep_.start();
  for (int swept = 0; const Row& row : rows_) {
    for (; swept <= row.position; swept += f.stride) {
      if (!task.meter.spend(RiccatiSweep::work(f, per_step))) return false;
      sweep_.advance(f);
    }
    const double softness = task.bounds.softness[row.entry] + proximal * f.scale(row.entry) * f.scale(row.entry);
    sweep_.measure(f, row.entry, 0, softness + 1 / row.stiffness);
  }
  sweep_.finish(task);
  return true;
}

// The Newton step towards slack·dual = centre, with the second-order term of the last step if corrected. Returns how
// far along it the slacks and duals stay positive.
double InteriorPoint::find_step(const Task& task, const Multipliers& mu, double centre, bool corrected) {
  for (std::size_t k = 0; Row& row : rows_) {
    double imbalance = -mu[row.position];
    for (Edge& edge : row.sides()) {  // First the steps for a signal that stays where it is.
      const double product = centre - (corrected ? edge.slack_step * edge.dual_step : 0);
      edge.dual_step = (product - edge.dual * edge.residual) / edge.slack - edge.dual;
      imbalance += edge.sign * (edge.dual + edge.dual_step);
    }
    residuals_[k++] = imbalance / row.stiffness;
  }
  sweep_.set_residuals(task.f, residuals_);
  sweep_.back_substitute(task.f, change_);

  double shrinking = 0;
  for (std::size_t k = 0; Row& row : rows_) {
    const double move = change_[row.position] / row.stiffness - residuals_[k++];
    for (Edge& edge : row.sides()) {
      edge.slack_step = edge.residual - edge.sign * move;
      edge.dual_step += edge.sign * move * edge.dual / edge.slack;
      shrinking = std::max({shrinking, -edge.slack_step / edge.slack, -edge.dual_step / edge.dual});
    }
  }
  return 1 / shrinking;
}

// The mean of slack·dual at that length along the last step.
double InteriorPoint::mean_product(double length) {
  double sum = 0;
  for (Row& row : rows_) {
    for (const Edge& edge : row.sides()) {
      sum += (edge.slack + length * edge.slack_step) * (edge.dual + length * edge.dual_step);
    }
  }
  return sum / edge_count_;
}

}  // namespace clqr::core
