#include "solve/checker.h"

#include <cmath>

namespace clqr::core {
namespace {

// Closing a window may use up one part in this many of the error that a method aims at.
constexpr double kClosingShare = 16;

// A test of the set S costs about as much as a block of the tail. Tests are one block further apart for so many that
// have passed, which makes a long tail at most that much longer.
constexpr int kBlocksPerSkip = 16;

// A fallback simulates about this many plans.
constexpr std::int64_t kFallbackPasses = 4;

// A corrected plan keeps the rounding of all earlier multipliers. If those were more than this many times the present
// ones, it is no longer the present ones' plan, and is computed anew.
constexpr double kMostCancelled = 100;

// In the row scaling.
double largest_of(const Factorization& f, const Multipliers& mu) {
  double largest = 0;
  for (int first = 0; first < mu.size(); first += f.stride) {
    double own = 0;
    for (const int entry : f.regulator.limited) own = std::max(own, std::abs(mu[first + entry]) * f.scale(entry));
    largest = std::max(largest, own);
  }
  return largest;
}

}  // namespace

void Checker::start(const Task& task, int steps) {
  stride_ = task.f.stride;
  grow(scratch_, stride_);
  grow(signals_, static_cast<std::size_t>(steps + 1) * stride_ + kPad);
  for (int j = 0; j < task.f.n; ++j) signals_[j] = task.x0[j];
  steps_ = steps;
}

void Checker::sweep_back(const Task& task, const Multipliers& mu, Buffer& costates) {
  grow(costates, static_cast<std::size_t>(mu.size()) + kPad);
  task.f.sweep_back(mu.steps(), mu.data(), costates.data());
}

void Checker::append_block(const Task& task) {
  const Tail& tail = task.f.tail;
  grow(signals_, static_cast<std::size_t>(steps_ + 1 + tail.block_steps) * stride_ + kPad);
  double* last = signals_.data() + steps_ * stride_;
  kernels->multiply(tail.block.panel(), last, last + stride_);
  steps_ += tail.block_steps;
}

void Checker::roll_freely(const Task& task, int steps) {
  if (task.window != nullptr) {
    start_window(task, nullptr);
    close_window(task);
    return;
  }
  start(task, task.bounds.course_steps());
  if (steps_ > 0) [[unlikely]]
    task.f.roll_forward(steps_, nullptr, signals_.data(), task.bounds.forcing(), /*idle=*/steps_);
  extend(task, steps);
}

void Checker::extend(const Task& task, int steps) {
  while (steps_ < steps) append_block(task);
}

Verdict Checker::check(const Task& task, const Multipliers& mu) {
  largest_ = 0;
  if (task.window != nullptr) [[unlikely]] {
    start_window(task, &mu);
    return judge_window(task, mu);
  }
  start(task, mu.steps());
  sweep_back(task, mu, costates_);
  return judge(task, mu);
}

Verdict Checker::check_after(const Task& task, int steps) {
  start(task, 0);
  return judge(task, Multipliers(task.f.stride), steps);
}

Verdict Checker::correct(const Task& task, Multipliers& mu, const Multipliers& change, double factor) {
  const int known = mu.size();
  largest_ = std::max(largest_, largest_of(task.f, mu));
  mu.add(change, factor);
  if (!(largest_ <= kMostCancelled * largest_of(task.f, mu))) return check(task, mu);
  sweep_back(task, change, change_);
  if (task.window == nullptr) {
    start(task, mu.steps());
    grow(costates_, static_cast<std::size_t>(mu.size()) + kPad);
    std::fill(costates_.data() + known, costates_.data() + mu.size(), 0);
  }
  Eigen::Map<Vector>(costates_.data(), change.size()) +=
      factor * Eigen::Map<const Vector>(change_.data(), change.size());
  return task.window == nullptr ? judge(task, mu) : judge_window(task, mu);
}

// A price acts on the plan as a fixed multiplier of the opposite sign.
void Checker::start_window(const Task& task, const Multipliers* mu) {
  start(task, task.window->steps());
  const std::size_t size = static_cast<std::size_t>(steps_) * stride_;
  grow(change_, size + kPad);
  grow(costates_, size + kPad);
  Eigen::Map<Matrix> net(change_.data(), stride_, steps_);
  for (auto step : net.colwise()) step = -Eigen::Map<const Vector>(task.price, stride_);
  if (mu != nullptr) net.leftCols(mu->steps()) += Eigen::Map<const Matrix>(mu->data(), stride_, mu->steps());
  task.f.sweep_back(steps_, change_.data(), costates_.data());
  terminal_.y.assign(stride_, 0);
}

// Returns how far, in units of room, rounding may have left the signals from the Lagrangian's minimum.
double Checker::close_window(const Task& task) {
  const Factorization& f = task.f;
  double per_z = 0;
  for (const int entry : f.regulator.limited) {
    if (task.bounds.limits(entry)) per_z = std::max(per_z, f.scale(entry) * task.bounds.per_room[entry]);
  }
  const double missing = task.window->close(f, costates_.data(), signals_.data(), task.bounds.forcing(), terminal_,
                                            task.tolerance.aim / (kClosingShare * per_z));
  departure_ = kernels->sum_squares({costates_.data() + f.n, f.m, steps_, stride_}) +
               Eigen::Map<const Vector>(terminal_.y.data(), stride_).squaredNorm();
  const Eigen::Map<const Matrix> plan(signals(), stride_, steps_);
  effort_ = departure_ - task.least_effort;
  for (const int entry : f.regulator.limited) {
    if (task.price[entry] != 0) effort_ -= 2 * task.price[entry] * plan.row(entry).sum();
  }
  return missing * per_z;
}

Verdict Checker::judge_window(const Task& task, const Multipliers& mu) {
  broken_count_ = 0;
  const double missing = close_window(task);
  if (!std::isfinite(effort_ + task.lq_cost + missing)) return {};
  effort_ = std::max(effort_, 0.0);
  steps_ = mu.steps();
  double error = std::max(missing, measure(task, mu.data(), 0));
  steps_ = task.window->steps();
  error = std::max(error, measure(task, nullptr, mu.steps()));
  task.meter.spend(4.0 * steps_ * stride_ * (task.f.n + task.f.m));
  return {.error = error, .settled = true};
}

double Checker::measure(const Task& task, const double* mu, int first) {
  grow(broken_, broken_count_ + static_cast<std::size_t>(steps_ - first) * stride_);
  const auto between = [&](const BoundsView& bounds, int from, int to) {
    return kernels->measure(bounds, signals(), mu, from, to, task.tolerance.aim, broken_.data(), broken_count_);
  };
  const int varying = std::min(task.bounds.course_steps(), steps_);
  if (varying <= first) [[likely]]
    return between(task.bounds.view(), first, steps_);
  const double error = between(task.bounds.course_view(), first, varying);
  return std::max(error, between(task.bounds.view(), varying, steps_));
}

// Rolls the plan out over the multipliers' steps and the course's, and returns its error there.
double Checker::roll_course(const Task& task, const Multipliers& mu) {
  const int steps = std::max(mu.steps(), task.bounds.course_steps());
  start(task, steps);
  task.f.roll_forward(steps, costates_.data(), signals_.data(), task.bounds.forcing(), /*idle=*/steps - mu.steps());
  steps_ = mu.steps();
  const double error = measure(task, mu.data(), 0);
  steps_ = steps;
  return std::max(error, measure(task, nullptr, mu.steps()));
}

Verdict Checker::judge(const Task& task, const Multipliers& mu, int earlier_steps) {
  constexpr int kMostTailBlocks = 1 << 24;
  const Factorization& f = task.f;
  const int horizon = std::max(mu.steps(), task.bounds.course_steps());
  Verdict verdict{.error = 0};
  broken_count_ = 0;
  departure_ = effort_ = 0;
  const auto overflow = [this] {
    broken_count_ = 0;
    return Verdict{};
  };
  if (horizon > 0) {
    if (task.bounds.course == nullptr) [[likely]] {
      f.roll_forward(horizon, costates_.data(), signals_.data());
      verdict.error = measure(task, mu.data(), 0);
    } else {
      verdict.error = roll_course(task, mu);
    }
    departure_ = effort_ = kernels->sum_squares({costates_.data() + f.n, f.m, mu.steps(), stride_});
    if (!task.meter.spend(2.0 * horizon * stride_ * (f.n + f.m)) && verdict.error > task.tolerance.accept) return {};
  }
  if (!std::isfinite(effort_ + task.lq_cost)) return overflow();

  // More steps find more broken limits at once, and make each failed check dearer.
  constexpr int kSpareSteps = 256;
  // A plan that has failed is followed only through the run of broken limits that it is in, and not for ever.
  const int far_enough = 2 * horizon + kSpareSteps;
  // A long plan that has passed so far is followed on after the time is up, for as long as a fallback would take.
  const std::int64_t overtime = horizon + kFallbackPasses * (earlier_steps + horizon - kSpareSteps);
  for (int block = 0, next_test = 0; block < kMostTailBlocks; ++block) {
    const int first = steps_;
    const int found = broken_count_;
    append_block(task);
    verdict.error = std::max(verdict.error, measure(task, nullptr, first));
    const bool clean = broken_count_ == found;
    double* last = signals_.data() + steps_ * stride_;
    if (!std::isfinite(last[0])) return overflow();
    if (steps_ > task.max_horizon) [[unlikely]] {
      for (; broken_count_ > found && broken_[broken_count_ - 1] >= task.max_horizon * stride_; --broken_count_) {
        verdict.beyond = true;
      }
      if (first > task.max_horizon) {  // These steps are checked but not kept.
        last = std::copy_n(last, stride_, signals_.data() + first * stride_) - stride_;
        steps_ = first;
      }
    }
    if (verdict.error > task.tolerance.accept) {
      if (clean || verdict.beyond || steps_ >= far_enough) break;
    } else if (block >= next_test) {
      verdict.settled = f.tail.encloses(task.bounds.outer_view(), last, scratch_.data());
      if (verdict.settled) break;
      next_test = block + 1 + block / kBlocksPerSkip;
    }
    const bool in_time = task.meter.spend(static_cast<double>(f.tail.block_steps + 3) * stride_ * f.n);
    if (!in_time && (verdict.error > task.tolerance.accept || horizon + block * f.tail.block_steps > overtime)) break;
  }
  return verdict;
}

}  // namespace clqr::core
