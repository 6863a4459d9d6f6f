#include "solve/interior_point.h"

#include <cmath>

#include "solve/prover.h"

namespace clqr::core {

std::optional<Status> InteriorPoint::estimate(const Task& task, Multipliers& mu, int window) {
  constexpr int kRestarts = 3;
  double force = 0;
  window = std::min(window, task.max_horizon);
  for (int restarts = 0;;) {
    start(task, mu, window, force);
    const Outcome outcome = iterate(task, mu, window, /*patient=*/restarts == kRestarts);
    if (outcome == Outcome::kInfeasible) return Status::kInfeasible;
    if (outcome == Outcome::kSluggish) {
      force = 1e4 * largest_force(task);
      ++restarts;
      continue;
    }
    if (outcome == Outcome::kWindowTooShort && window < task.max_horizon) {
      force = 1e2 * largest_force(task);
      window = std::min(2 * window, task.max_horizon);
      continue;
    }
    return task.meter.ending();
  }
}

void InteriorPoint::keep_binding(Multipliers& mu) const {
  for (const Row& row : rows_) {
    if (!row.binds) mu[row.position] = 0;
  }
  mu.trim();
}

// In the row scaling.
double InteriorPoint::largest_force(const Task& task) {
  double largest = 0;
  for (Row& row : rows_) {
    for (const Edge& edge : row.sides()) largest = std::max(largest, edge.force * task.f.scale(row.entry));
  }
  return largest;
}

// Starts from the LQ law, with slacks and forces well above their likely values: too large a start costs an iteration
// or two, and too small a one dozens. The forces and the multipliers, which set the plan, come to agree on the way.
void InteriorPoint::start(const Task& task, Multipliers& mu, int window, double force) {
  const Factorization& f = task.f;
  const Corridor& corridor = task.corridor;
  task.checker.roll_freely(task, window);
  rows_.clear();
  double worst = 1e-3 * std::sqrt(task.lq_cost);
  for (int step = 0; step < window; ++step) {
    for (const int entry : f.regulator.limited) {
      Row& row = rows_.emplace_back(Row{step * f.stride + entry, entry});
      for (const double sign : {1.0, -1.0}) {
        const double slack = sign * (corridor.bound(entry, sign) - task.checker.signals()[row.position]);
        if (std::isfinite(corridor.bound(entry, sign))) row.edges[row.count++] = {sign, slack};
        worst = std::max(worst, -slack * f.per_scale(entry));
      }
    }
  }
  double stiffest = 1e4;  // The likely ratio of force to slack, in the row scaling.
  for (const int entry : f.regulator.limited) {
    const double softness = corridor.softness[entry] * f.per_scale(entry) * f.per_scale(entry);
    if (softness > 0) stiffest = std::max(stiffest, std::min(10 / softness, 1e10));
  }
  edge_count_ = 0;
  for (Row& row : rows_) {
    for (Edge& edge : row.sides()) {
      edge.slack = std::max(edge.slack, 0.3 * worst * f.scale(row.entry));
      edge.force = std::max(stiffest * worst, force) * worst / edge.slack;
      ++edge_count_;
    }
  }
  mu.reset(window);
  residuals_.resize(rows_.size());
}

InteriorPoint::Outcome InteriorPoint::iterate(const Task& task, Multipliers& mu, int window, bool patient) {
  constexpr int kIterations = 150;
  constexpr int kShortSteps = 6;
  const auto tail_broken = [&] { return !task.checker.broken().empty() && task.checker.broken().back() >= mu.size(); };
  double least_room = kInfinity;  // In the row scaling.
  for (const int entry : task.f.regulator.limited) {
    least_room = std::min(least_room, task.f.per_scale(entry) / task.corridor.per_room[entry]);
  }
  task.checker.check(task, mu);
  for (int iteration = 0, short_steps = 0; iteration < kIterations; ++iteration) {
    const double infeasibility = measure_residuals(task, mu);
    const double product = mean_product(0);
    const double gap = product * edge_count_ / (task.lq_cost + task.checker.effort());
    if (!std::isfinite(gap) || short_steps > 5 * kShortSteps) break;
    if (short_steps > kShortSteps && !patient && infeasibility > 1e-2) return Outcome::kSluggish;
    if (task.prover.suspects(task, mu)) return Outcome::kInfeasible;
    const bool converged =
        gap < 1e-3 * task.tolerance.aim || (gap < task.tolerance.aim && infeasibility < task.tolerance.accept);
    if (converged && !tail_broken()) break;

    // The barrier keeps the plan off the target, the more so where the target is near a limit. A broken tail shows a
    // short window only once that offset is negligible, or if the plan is pressed against a limit near the end.
    if (converged && (product < 1e-4 * least_room * least_room || gap < 1e-16)) return Outcome::kWindowTooShort;
    if (gap < 1e-2 && infeasibility < 1e-2 && tail_broken() && presses_late(task, window)) {
      return Outcome::kWindowTooShort;
    }
    if (!factor(task)) return Outcome::kStopped;

    // Towards the solution, a binding limit loses its slack faster than its force.
    const double reach = std::min(find_step(task, mu, 0, /*corrected=*/false), 1.0);
    for (Row& row : rows_) {
      row.binds = std::ranges::any_of(row.sides(), [&](const Edge& edge) {
        return edge.slack_step * edge.force < edge.force_step * edge.slack && edge.sign * mu[row.position] > 0;
      });
    }
    const double centring = std::pow(mean_product(reach) / product, 3);
    const double length = std::min(0.995 * find_step(task, mu, centring * product, /*corrected=*/true), 1.0);
    for (Row& row : rows_) {
      for (Edge& edge : row.sides()) {
        edge.slack += length * edge.slack_step;
        edge.force += length * edge.force_step;
      }
    }
    task.checker.correct(task, mu, change_, length);
    short_steps = length < 0.15 ? short_steps + 1 : 0;
    if (length < 0.1 && (task.prover.proves(task, change_) || task.prover.proves(task, mu)))
      return Outcome::kInfeasible;
  }
  return Outcome::kConverged;
}

bool InteriorPoint::presses_late(const Task& task, int window) {
  return std::ranges::any_of(rows_, [&](Row& row) {
    const auto presses = [&](const Edge& edge) { return edge.slack * task.corridor.per_room[row.entry] < 0.1; };
    return row.binds && 8 * task.f.step_of(row.position) >= 7 * window && std::ranges::any_of(row.sides(), presses);
  });
}

// Returns the largest, in units of room.
double InteriorPoint::measure_residuals(const Task& task, const Multipliers& mu) {
  const Corridor& corridor = task.corridor;
  double largest = 0;
  for (Row& row : rows_) {
    const double signal = task.checker.signals()[row.position] - corridor.softness[row.entry] * mu[row.position];
    row.stiffness = 0;
    for (Edge& edge : row.sides()) {
      edge.residual = edge.sign * (corridor.bound(row.entry, edge.sign) - signal) - edge.slack;
      row.stiffness += edge.force / edge.slack;
      largest = std::max(largest, -edge.residual * corridor.per_room[row.entry]);
    }
  }
  return largest;
}

bool InteriorPoint::factor(const Task& task) {
  const Factorization& f = task.f;
  const int per_step = static_cast<int>(f.regulator.limited.size());
  if (!task.meter.iterate(0)) return false;
  sweep_.start();
  for (const Row& row : rows_) {
    if (row.entry == f.regulator.limited.front()) {
      if (!task.meter.spend(RiccatiSweep::work(f, per_step))) return false;
      sweep_.advance(f);
    }
    sweep_.measure(f, row.entry, 0, task.corridor.softness[row.entry] + 1 / row.stiffness);
  }
  return true;
}

// The Newton step towards slack·force = centre, with the second-order term of the last step if corrected. Returns how
// far along it the slacks and forces stay positive.
double InteriorPoint::find_step(const Task& task, const Multipliers& mu, double centre, bool corrected) {
  for (std::size_t k = 0; Row& row : rows_) {
    double push = -mu[row.position];
    for (Edge& edge : row.sides()) {  // First the steps for a signal that stays where it is.
      const double product = centre - (corrected ? edge.slack_step * edge.force_step : 0);
      edge.force_step = (product - edge.force * edge.residual) / edge.slack - edge.force;
      push += edge.sign * (edge.force + edge.force_step);
    }
    residuals_[k++] = push / row.stiffness;
  }
  sweep_.set_residuals(task.f, residuals_);
  sweep_.back_substitute(task.f, change_);

  double shrinking = 0;
  for (std::size_t k = 0; Row& row : rows_) {
    const double move = change_[row.position] / row.stiffness - residuals_[k++];
    for (Edge& edge : row.sides()) {
      edge.slack_step = edge.residual - edge.sign * move;
      edge.force_step += edge.sign * move * edge.force / edge.slack;
      shrinking = std::max({shrinking, -edge.slack_step / edge.slack, -edge.force_step / edge.force});
    }
  }
  return 1 / shrinking;
}

// The mean of slack·force at that length along the last step.
double InteriorPoint::mean_product(double length) {
  double sum = 0;
  for (Row& row : rows_) {
    for (const Edge& edge : row.sides()) {
      sum += (edge.slack + length * edge.slack_step) * (edge.force + length * edge.force_step);
    }
  }
  return sum / edge_count_;
}

}  // namespace clqr::core
