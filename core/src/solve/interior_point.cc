#include "solve/interior_point.h"

#include <cmath>

#include "solve/prover.h"
#include "solve/settling.h"

namespace clqr::core {
namespace {

// The barrier holds a plan off a limit on which the target lies by about the root of slack·dual, in the row scaling.
// The tail that starts there breaks that limit by up to this many times as much, however many the steps are.
constexpr double kBarrierOffset = 1e3;

// A run that stalls still gives a good start if its gap and its infeasibility are below this.
constexpr double kUsable = 1e-3;

// Below this gap, the Newton method mends the active set sooner than a resumed run would.
constexpr double kKnowingGap = 1e-5;

// Limits that bind together may depend on each other, as when whole moves at the rate limit end on the input's limit.
// The Newton system then tends to a singular one. Each row gets this softness, in the row scaling, but no more than
// lets the largest multiplier move it by the second share of the plan's size. The fast algebra needs the third.
constexpr double kProximalSoftness = 1e-22;
constexpr double kProximalError = 3e-10;
constexpr double kFastProximalSoftness = 1e-12;

// The fast algebra leaves lighter rows out of its matrix. That saves a third on plants with many limits far from
// binding, and costs no iteration; a hundred times as much does.
constexpr double kLeastWeight = 1e-3;

// A restart raises the largest dual by the first factor after a sluggish run, and by the second for more steps.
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

// A step of the exact algebra lowers the infeasibility by its length, but for rounding. Once this many times as much is
// left, further steps only lose what has been found.
constexpr double kRoundingFloor = 2;

// The barrier's offset is negligible once slack·dual is below this share of the least room squared, or the gap is all
// rounding.
constexpr double kNegligibleOffset = 1e-4;
constexpr double kGapRounding = 1e-16;

// A limit is pressed if less than this share of its room is left, and pressed late if within this last part of the
// steps.
constexpr double kPressed = 0.1;
constexpr double kLate = 1.0 / 8;

// In the row scaling.
double least_room(const Task& task) {
  double least = kInfinity;
  for (const int entry : task.f.regulator.limited) {
    if (task.bounds.limits(entry)) least = std::min(least, task.f.per_scale(entry) / task.bounds.per_room[entry]);
  }
  return least;
}

}  // namespace

std::optional<Status> InteriorPoint::estimate(const Task& task, Multipliers& mu, int steps, Algebra algebra,
                                              bool resumes) {
  constexpr int kRestarts = 3;
  system_.choose(task, algebra);
  resumes = resumes && barrier_.start_shifted(task, mu, system_);
  double dual = 0;  // Of a high start.
  for (int restarts = 0;; resumes = false) {
    if (!resumes && !(system_.is_fast() && dual == 0 && barrier_.start_centred(task, steps, system_)))
      barrier_.start_high(task, steps, dual);
    const Outcome outcome = iterate(task, mu, /*patient=*/restarts == kRestarts);
    if (outcome == Outcome::kInfeasible) return Status::kInfeasible;
    if (outcome == Outcome::kSluggish) {
      if (!resumes) dual = kRaiseIfSluggish * barrier_.largest_dual();
      steps = barrier_.rows.steps;
      ++restarts;
    } else if (outcome == Outcome::kTooFewSteps && barrier_.rows.steps < task.max_horizon) {
      if (!system_.is_fast() || dual > 0) dual = kRaiseIfLonger * barrier_.largest_dual();
      steps = more_steps(task);
    } else {
      if (system_.is_fast()) barrier_.rows.write(task, barrier_.multiplier, mu);
      return outcome == Outcome::kLost ? task.meter.ending().value_or(Status::kNumericalError) : task.meter.ending();
    }
  }
}

bool InteriorPoint::knows_active_set() const { return gap_ < kKnowingGap; }

void InteriorPoint::keep_binding(const Task& task, Multipliers& mu) const {
  for (int step = 0, row = 0; step < std::min(mu.steps(), barrier_.rows.steps); ++step) {
    for (const int entry : task.f.regulator.limited) {
      if (barrier_.side[row++] == 0) mu[step * task.f.stride + entry] = 0;
    }
  }
  mu.trim();
}

// Twice as many, or those that the last check's plan takes to settle, with a quarter to spare.
int InteriorPoint::more_steps(const Task& task) {
  const int steps = barrier_.rows.steps;
  const double* end = task.checker.state_after(steps);
  const int more = settle(task.f, task.bounds, end, task.max_horizon, task.meter, scratch_).steps;
  return steps + std::max(steps, more + more / 4);
}

BarrierView InteriorPoint::view(const Task& task) {
  if (system_.is_fast()) return barrier_.view(kFastProximalSoftness, kLeastWeight);
  return barrier_.view(std::min(kProximalSoftness, kProximalError * std::sqrt(task.size()) / barrier_.largest_dual()),
                       0);
}

// The fast algebra's signals follow from its own steps. The exact one's are the checker's, for the multipliers in mu.
InteriorPoint::Outcome InteriorPoint::iterate(const Task& task, Multipliers& mu, bool patient) {
  constexpr int kMostIterations = 150;
  if (!system_.is_fast()) {
    barrier_.rows.write(task, barrier_.multiplier, mu);
    task.checker.check(task, mu);
  }
  bool usable = false;
  double exact_infeasibility = kInfinity;
  for (int iteration = 0, short_steps = 0; iteration < kMostIterations; ++iteration) {
    const BarrierView rows = view(task);
    const auto [infeasibility, products] = barrier_kernels->pose(rows, 0, /*corrected=*/false);
    gap_ = products / (task.size() + barrier_.effort);
    usable = gap_ < kUsable && infeasibility < kUsable;
    if (!std::isfinite(gap_) || short_steps > kShortStepsToGiveUp) break;
    if (short_steps > kShortStepsToRestart && !patient && infeasibility > kRoughly) return Outcome::kSluggish;
    if (task.prover.is_worth_a_try(task, barrier_.effort) && proves(task, barrier_.multiplier))
      return Outcome::kInfeasible;
    const bool is_rounding = !system_.is_fast() && infeasibility > kRoundingFloor * exact_infeasibility;
    if (const auto outcome = judge(task, mu, products / barrier_.side_count, infeasibility, is_rounding))
      return *outcome;
    if (!task.meter.iterate(0) || !system_.factor(task, barrier_.rows, barrier_.weight)) break;

    const double length = take_step(task, mu, rows, products);
    exact_infeasibility = (1 - length) * infeasibility;
    short_steps = length < kShortStep ? short_steps + 1 : 0;
    if (length < kBlockedStep && (proves(task, barrier_.pull) || proves(task, barrier_.multiplier)))
      return Outcome::kInfeasible;
  }
  return task.meter.ending() ? Outcome::kStopped : usable ? Outcome::kStalledNear : Outcome::kLost;
}

// The barrier keeps the plan off the target, the more so where the target is near a limit. A broken tail shows too few
// steps only once that offset is negligible, or if the plan is pressed against a limit near the end.
std::optional<InteriorPoint::Outcome> InteriorPoint::judge(const Task& task, Multipliers& mu, double product,
                                                           double infeasibility, bool is_rounding) {
  const Tolerance& tolerance = task.tolerance;
  const bool at_floor = is_rounding && infeasibility >= tolerance.accept && gap_ < tolerance.accept;
  const bool converged = ((at_floor || gap_ < kGapAlone * tolerance.aim) && infeasibility < kUsable) ||
                         (gap_ < tolerance.aim && infeasibility < tolerance.accept);
  const bool pressed = gap_ < kRoughly && infeasibility < kRoughly && presses_late(task);
  if (!converged && !pressed) return std::nullopt;
  if (!breaks_tail(task, mu, product)) return converged ? std::optional(Outcome::kConverged) : std::nullopt;
  const bool offset_is_negligible = product < kNegligibleOffset * std::pow(least_room(task), 2) || gap_ < kGapRounding;
  return pressed || offset_is_negligible ? std::optional(Outcome::kTooFewSteps) : std::nullopt;
}

// The predictor, which is posed, shows how far to centre. Returns the length of the corrected step.
double InteriorPoint::take_step(const Task& task, Multipliers& mu, const BarrierView& rows, double products) {
  const auto find_step = [&] {
    system_.solve(task, barrier_.rows, barrier_.weight, barrier_.pull, barrier_.change);
    return barrier_kernels->complete(rows);
  };
  const BarrierStep predictor = find_step();
  const double reach = std::min(predictor.longest, 1.0);
  const double left = std::max(1 + reach * (predictor.slope + reach * predictor.bend) / products, 0.0);
  barrier_kernels->pose(rows, std::pow(left, 3) * products / barrier_.side_count, /*corrected=*/true);

  const BarrierStep step = find_step();
  const double length = std::min(kToBoundary * step.longest, 1.0);
  barrier_kernels->advance(rows, length);
  barrier_.effort = std::max(barrier_.effort + length * (step.effort_slope + length * step.effort_bend), 0.0);
  if (!system_.is_fast()) {
    task.checker.correct(task, mu, system_.exact_change(), length);
    barrier_.read_plan(task);
    barrier_.rows.read(task, mu, barrier_.multiplier);
  }
  return length;
}

bool InteriorPoint::proves(const Task& task, const Buffer& direction) {
  barrier_.rows.write(task, direction, change_);
  return task.prover.proves(task, change_);
}

// Whether the plan breaks a limit after its steps, by more than the barrier explains.
bool InteriorPoint::breaks_tail(const Task& task, Multipliers& mu, double product) const {
  if (task.window != nullptr) return false;
  if (system_.is_fast()) {
    barrier_.rows.write(task, barrier_.multiplier, mu);
    task.checker.check(task, mu);
  }
  return std::ranges::any_of(task.checker.broken(), [&](int position) {
    if (position < mu.size()) return false;
    const int entry = task.f.entry_of(position);
    const double signal = task.checker.signals()[position];
    const double offset = kBarrierOffset * std::sqrt(product) * task.f.scale(entry);
    return !task.bounds.touches(entry, signal) || std::abs(signal) > offset;
  });
}

bool InteriorPoint::presses_late(const Task& task) const {
  const Rows& rows = barrier_.rows;
  for (int row = static_cast<int>(std::ceil((1 - kLate) * rows.steps)) * rows.per_step; row < rows.count; ++row) {
    if (barrier_.side[row] != 0 && barrier_.binding_slack(row) * rows.per_room[row] < kPressed &&
        !task.bounds.touches(task.f.regulator.limited[row % rows.per_step], barrier_.side[row])) {
      return true;
    }
  }
  return false;
}

}  // namespace clqr::core
