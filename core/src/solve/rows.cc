#include "solve/rows.h"

namespace clqr::core {
namespace {

void read_scaled(const Factorization& f, const double* sequence, int steps, const Vector& scale, int count,
                 Buffer& to) {
  grow(to, count);
  double* row = to.data();
  for (int step = 0; step < steps; ++step, sequence += f.stride) {
    for (const int entry : f.regulator.limited) *row++ = sequence[entry] * scale(entry);
  }
  std::fill(row, to.data() + count, 0);
}

}  // namespace

void Rows::cover(const Task& task, int wanted) {
  const Factorization& f = task.f;
  const SignalBounds& bounds = task.bounds;
  per_step = static_cast<int>(f.regulator.limited.size());
  steps = task.window != nullptr ? task.max_horizon
                                 : std::min(std::max({wanted, bounds.course_steps(), 1}), task.max_horizon);
  count = padded(steps) * per_step;
  for (Buffer* buffer : {&lo, &hi, &softness, &per_room}) grow(*buffer, count);
  int row = 0;
  for (const int own = std::min(bounds.course_steps() + 1, steps); row < own * per_step; ++row) {
    const int entry = f.regulator.limited[row % per_step];
    const int position = row / per_step * f.stride + entry;
    lo[row] = bounds.lo_at(position, entry) * f.per_scale(entry);
    hi[row] = bounds.hi_at(position, entry) * f.per_scale(entry);
    softness[row] = bounds.softness[entry] * f.per_scale(entry) * f.per_scale(entry);
    per_room[row] = bounds.per_room[entry] * f.scale(entry);
  }
  for (Buffer* buffer : {&lo, &hi, &softness, &per_room})
    repeat_first_row(buffer->data() + row - per_step, per_step, count - row + per_step);
  std::fill(lo.data() + steps * per_step, lo.data() + count, -kInfinity);
  std::fill(hi.data() + steps * per_step, hi.data() + count, kInfinity);
}

void Rows::read_signals(const Task& task, const double* signals, Buffer& to) const {
  read_scaled(task.f, signals, steps, task.f.per_scale, count, to);
}

void Rows::read(const Task& task, const Multipliers& mu, Buffer& to) const {
  read_scaled(task.f, mu.data(), std::min(mu.steps(), steps), task.f.scale, count, to);
}

void Rows::write(const Task& task, const Buffer& from, Multipliers& mu) const {
  const Factorization& f = task.f;
  mu.reset(steps);
  const double* row = from.data();
  for (int first = 0; first < mu.size(); first += f.stride) {
    for (const int entry : f.regulator.limited) mu[first + entry] = *row++ * f.per_scale(entry);
  }
}

}  // namespace clqr::core
