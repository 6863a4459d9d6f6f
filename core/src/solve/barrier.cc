#include "solve/barrier.h"

#include <cmath>

#include "solve/checker.h"

namespace clqr::core {
namespace {

// A high start, in the row scaling: the least violation to start from, as a share of the LQ plan's size; the least
// slack, as a share of the worst violation; and the ratio of dual to slack for a hard limit, for a soft one per weight,
// and at the most. Too high a start costs an iteration or two, and too low a one dozens.
constexpr double kLeastViolation = 1e-3;
constexpr double kFirstSlack = 0.3;
constexpr double kHardStiffness = 1e4;
constexpr double kSoftStiffness = 10;
constexpr double kMostStiffness = 1e10;

// A centred start at first makes a plan that lies on every limit cost this many times the LQ plan. The weights are then
// raised, so many times and by so much at most, while a hard limit is broken at more than so many times its reach. On
// slow process plants, any of these can change threefold for one iteration more or less.
constexpr double kFirstCentring = 500;
constexpr int kMostRaises = 2;
constexpr double kLargestRaise = 1e4;
constexpr double kFarOutside = 3;
constexpr double kLargestCentring = 1e12;

// Its slacks are at least this share of the reach, and its gap this share of the LQ plan's cost.
constexpr double kCentredSlack = 0.5;
constexpr double kLeastFirstGap = 1e-6;

// A limit whose sides lie more than this many rooms apart has a side that stands for none.
constexpr double kGenerous = 1e4;

}  // namespace

template <class Set>
void Barrier::set_sides(Set set) {
  side_count = 0;
  for (Side& one : sides_) {
    const Buffer& bound = bounds_of(one);
    for (Buffer* buffer : {&one.slack, &one.dual, &one.slack_step, &one.dual_step}) grow(*buffer, rows.count);
    for (int row = 0; row < rows.count; ++row) {
      if (std::isfinite(bound[row])) {
        set(one, row, one.sign * (bound[row] - signal[row] + rows.softness[row] * multiplier[row]));
        ++side_count;
      } else {
        one.slack[row] = 1;
        one.dual[row] = 0;
      }
    }
  }
}

void Barrier::read_plan(const Task& task) {
  task.checker.extend(task, rows.steps);
  rows.read_signals(task, task.checker.signals(), signal);
  effort = task.checker.effort();
}

void Barrier::start_freely(const Task& task, int steps) {
  rows.cover(task, steps);
  for (Buffer* buffer : {&multiplier, &weight, &pull, &change, &side}) {
    grow(*buffer, rows.count);
    std::fill_n(buffer->begin(), rows.count, 0);
  }
  task.checker.roll_freely(task, rows.steps);
  read_plan(task);
  effort = 0;
}

// The duals and the multipliers, which set the plan, come to agree on the way.
void Barrier::start_high(const Task& task, int steps, double dual) {
  start_freely(task, steps);
  double worst = kLeastViolation * std::sqrt(task.size());
  for (int row = 0; row < rows.count; ++row)
    worst = std::max({worst, signal[row] - rows.hi[row], rows.lo[row] - signal[row]});
  double stiffest = kHardStiffness;
  for (const double softness : std::span(rows.softness.data(), rows.per_step)) {
    if (softness > 0) stiffest = std::max(stiffest, std::min(kSoftStiffness / softness, kMostStiffness));
  }
  const double product = std::max(stiffest * worst, dual) * worst;
  set_sides([&](Side& one, int row, double slack) {
    one.slack[row] = std::max(slack, kFirstSlack * worst);
    one.dual[row] = product / one.slack[row];
  });
}

// Half of the way from a limit's min to its max, or else its room.
double Barrier::reach(int row) const {
  const double half = (rows.hi[row] - rows.lo[row]) / 2;
  return half > 0 && half * rows.per_room[row] < kGenerous ? half : 1 / rows.per_room[row];
}

double Barrier::middle(int row) const {
  return std::min(std::max(0.0, rows.lo[row] + reach(row)), rows.hi[row] - reach(row));
}

// Leaves the step to that plan in the weights, pulls and changes.
bool Barrier::centre(const Task& task, BarrierSystem& system) {
  double stiffness = kFirstCentring * task.size() / (rows.steps * rows.per_step);
  for (int raises = 0;; ++raises) {
    for (int row = 0; row < rows.count; ++row) {
      if (std::isinf(rows.lo[row]) && std::isinf(rows.hi[row])) continue;
      weight[row] = std::min(1 / (rows.softness[row] + reach(row) * reach(row) / stiffness), kLargestCentring);
      pull[row] = weight[row] * (signal[row] - middle(row));
    }
    if (!system.factor(task, rows, weight)) return false;
    system.solve(task, rows, weight, pull, change);
    double worst = 0;
    for (int row = 0; row < rows.count; ++row) {
      const double value = signal[row] + change[row];
      if (rows.softness[row] == 0 && (value > rows.hi[row] || value < rows.lo[row]))
        worst = std::max(worst, std::abs(value - middle(row)) / reach(row));
    }
    if (!(worst > kFarOutside) || raises == kMostRaises) return true;
    stiffness *= std::min(worst * worst * worst, kLargestRaise);
  }
}

// Moves the plan and its multipliers by the system's whole solution.
void Barrier::follow_change() {
  for (int row = 0; row < rows.count; ++row) {
    const double push = pull[row] + weight[row] * change[row];
    effort -= (2 * multiplier[row] + push) * change[row];
    multiplier[row] += push;
    signal[row] += change[row];
  }
}

// The multipliers that hold the plan there show how large the duals are going to be.
bool Barrier::start_centred(const Task& task, int steps, BarrierSystem& system) {
  start_freely(task, steps);
  if (!centre(task, system)) return false;
  follow_change();
  double gap = kLeastFirstGap * task.size();
  for (int row = 0; row < rows.count; ++row) {
    gap += std::abs(multiplier[row]) * reach(row);
    const double excess = std::max({signal[row] - rows.hi[row], rows.lo[row] - signal[row], 0.0});
    if (rows.softness[row] > 0) gap += excess * excess / rows.softness[row];
  }
  const double product = gap / (2 * rows.steps * rows.per_step);
  set_sides([&](Side& one, int row, double slack) {
    one.slack[row] = std::max(std::abs(slack), kCentredSlack * reach(row));
    one.dual[row] = product / one.slack[row] + std::max(one.sign * multiplier[row], 0.0);
  });
  return std::isfinite(product);
}

// The multipliers alone would answer the new state as the LQ law does, and so break the limits that bind. The last
// iterate's weights hold the plan where it was instead. Where it still breaks a limit by more than its slack, the side
// gets the dual that it will take to pull the plan back, since a small one would block every step.
bool Barrier::start_shifted(const Task& task, const Multipliers& mu, BarrierSystem& system) {
  const int steps = rows.steps;
  if (steps == 0 || steps > task.max_horizon) return false;
  rows.cover(task, steps);
  if (rows.steps != steps) return false;
  const int last_step = (steps - 1) * rows.per_step;
  const auto later = [&](int row) { return row < last_step ? row + rows.per_step : row; };
  for (int row = 0; row < rows.count; ++row) {
    weight[row] = weight[later(row)];
    change[row] = signal[later(row)];
  }
  task.checker.check(task, mu);
  read_plan(task);
  rows.read(task, mu, multiplier);
  for (int row = 0; row < rows.count; ++row) pull[row] = weight[row] * (signal[row] - change[row]);
  if (!system.factor(task, rows, weight)) return false;
  system.solve(task, rows, weight, pull, change);
  follow_change();

  largest_.assign(rows.per_step, 0);
  for (int row = 0; row < rows.count; ++row)
    largest_[row % rows.per_step] = std::max(largest_[row % rows.per_step], std::abs(multiplier[row]));
  set_sides([&](Side& one, int row, double slack) {
    one.slack[row] = one.slack[later(row)];
    one.dual[row] = one.dual[later(row)];
    if (one.dual[row] > 0 && -slack <= one.slack[row]) return;
    one.slack[row] = one.dual[row] > 0 ? -slack : std::max(std::abs(slack), reach(row));
    one.dual[row] = std::max({one.dual[row], largest_[row % rows.per_step], one.slack[row]});
  });
  return true;
}

BarrierView Barrier::view(double proximal, double least_weight) {
  const auto of = [&](Side& one) {
    return BarrierSide{bounds_of(one).data(), one.slack.data(), one.dual.data(), one.slack_step.data(),
                       one.dual_step.data()};
  };
  return {.max = of(sides_[0]),
          .min = of(sides_[1]),
          .softness = rows.softness.data(),
          .per_room = rows.per_room.data(),
          .signal = signal.data(),
          .multiplier = multiplier.data(),
          .weight = weight.data(),
          .pull = pull.data(),
          .change = change.data(),
          .side = side.data(),
          .count = rows.count,
          .proximal = proximal,
          .least_weight = least_weight};
}

double Barrier::largest_dual() const {
  const auto largest = [&](const Side& one) {
    return Eigen::Map<const Vector>(one.dual.data(), rows.count).maxCoeff();
  };
  return std::max(largest(sides_[0]), largest(sides_[1]));
}

}  // namespace clqr::core
