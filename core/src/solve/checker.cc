#include "solve/checker.h"

#include <cmath>

namespace clqr::core {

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
  start(task, 0);
  extend(task, steps);
}

void Checker::extend(const Task& task, int steps) {
  while (steps_ < steps) append_block(task);
}

Verdict Checker::check(const Task& task, const Multipliers& mu) {
  start(task, mu.steps());
  sweep_back(task, mu, costates_);
  return judge(task, mu);
}

Verdict Checker::correct(const Task& task, Multipliers& mu, const Multipliers& change, double factor) {
  const int known = mu.size();
  mu.add(change, factor);
  start(task, mu.steps());
  sweep_back(task, change, change_);
  grow(costates_, static_cast<std::size_t>(mu.size()) + kPad);
  std::fill(costates_.data() + known, costates_.data() + mu.size(), 0);
  for (int position = 0; position < change.size(); ++position) costates_[position] += factor * change_[position];
  return judge(task, mu);
}

double Checker::measure(const Task& task, const double* mu, int first) {
  grow(broken_, broken_count_ + static_cast<std::size_t>(steps_ - first) * stride_);
  return kernels->measure(task.corridor.view(), signals(), mu, first, steps_, task.tolerance.aim, broken_.data(),
                          broken_count_);
}

Verdict Checker::judge(const Task& task, const Multipliers& mu) {
  constexpr int kMostTailBlocks = 1 << 24;
  const Factorization& f = task.f;
  const int horizon = mu.steps();
  Verdict verdict{.error = 0};
  broken_count_ = 0;
  effort_ = 0;
  const auto overflow = [this] {
    broken_count_ = 0;
    return Verdict{};
  };
  if (horizon > 0) {
    f.roll_forward(horizon, costates_.data(), signals_.data());
    effort_ = kernels->sum_squares({costates_.data() + f.n, f.m, horizon, stride_});
    verdict.error = measure(task, mu.data(), 0);
    if (!task.meter.spend(2.0 * mu.size() * (f.n + f.m)) && verdict.error > task.tolerance.accept) return {};
  }
  if (!std::isfinite(effort_ + task.lq_cost)) return overflow();

  // A plan that has failed is followed only through the run of broken limits that it is in, and not for ever.
  const int far_enough = 2 * horizon + 256;
  for (int block = 0; block < kMostTailBlocks; ++block) {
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
    } else if (kernels->encloses(task.corridor.view(), f.tail.basis.panel(), f.tail.centre.panel(),
                                 f.tail.radius.panel(), last, scratch_.data())) {
      verdict.settled = true;
      break;
    }
    if (!task.meter.spend(static_cast<double>(f.tail.block_steps + 3) * stride_ * f.n)) break;
  }
  return verdict;
}

}  // namespace clqr::core
