#include "design/hierarchy.h"

#include <cmath>

namespace clqr::core {
namespace {

// A normal with less than this left outside the span of the held ones depends on them.
constexpr double kLeastIndependence = 1e-11;

// A residual below this share of the point's size is rounding.
constexpr double kResidualRounding = 1e-12;

}  // namespace

Hierarchy::Hierarchy(const Matrix& normals, Index goals)
    : normals_(normals),
      goals_(goals < 0 ? normals.cols() : goals),
      states_(goals_.size()),
      t_(normals.rows()),
      step_(t_.size()),
      row_(t_.size()),
      scratch_(t_.size()),
      free_(t_.size(), t_.size()),
      work_(t_.size(), t_.size()),
      fit_(t_.size() + 1, t_.size() + 1) {
  held_.reserve(goals_.size());
}

// Positive beyond hi, negative beyond lo, and zero within rounding of the goal.
double Hierarchy::miss(Index r) const {
  const double at = value(r);
  const double by = at - std::clamp(at, goals_[r].lo, goals_[r].hi);
  return std::abs(by) > kResidualRounding * t_.lpNorm<Eigen::Infinity>() ? by : 0;
}

bool Hierarchy::missed(int level) const {
  for (Index r = 0; r < std::ssize(goals_); ++r) {
    if (goals_[r].level == level && miss(r) != 0) return true;
  }
  return false;
}

Hierarchy::Obstruction Hierarchy::obstruction(Index r) const {
  const State& state = states_[r];
  return state.fixed ? Obstruction{state.side, goals_[r].level}
                     : Obstruction{state.obstructed_side, state.obstructed_level};
}

int Hierarchy::level_after(int level) const {
  int next = std::numeric_limits<int>::max();
  for (const Goal& goal : goals_) next = goal.level > level ? std::min(next, goal.level) : next;
  return next;
}

bool Hierarchy::solve() {
  t_.setZero();
  free_.setIdentity();
  free_count_ = t_.size();
  std::ranges::fill(states_, State{});
  for (int level = level_after(-1); free_count_ > 0 && level < std::numeric_limits<int>::max();
       level = level_after(level)) {
    if (!solve_level(level)) return false;
  }
  return true;
}

bool Hierarchy::solve_level(int level) {
  held_.clear();
  bool any = false;
  for (Index r = 0; r < std::ssize(goals_); ++r) {
    const Goal& goal = goals_[r];
    if (states_[r].fixed) continue;
    states_[r].side = 0;
    if (goal.level != level) continue;
    const double at = value(r);
    states_[r].side = at > goal.hi || goal.lo == goal.hi ? 1 : at < goal.lo ? -1 : 0;
    any = any || states_[r].side != 0;
  }
  if (!any) return true;

  bool solved = false;
  // A goal is taken up and let go a few times at most, unless rounding makes the search cycle.
  constexpr int kPassesPerGoal = 10;
  constexpr int kSparePasses = 50;
  for (Index pass = 0; pass < kPassesPerGoal * std::ssize(goals_) + kSparePasses && !solved; ++pass) {
    find_step(level);
    solved = take_step(level) && !release(level);
  }
  // The misses are the same at every minimum, so later levels must keep the goals that are missed where they are.
  for (Index r = 0; r < std::ssize(goals_); ++r) {
    if (goals_[r].level != level || (goals_[r].lo != goals_[r].hi && miss(r) == 0)) continue;
    states_[r].fixed = true;
    eliminate(free_, free_count_, r);
  }
  return solved;
}

// Turns the first columns of the basis so that only the last of them changes goal r, and gives that one up. False if
// none changes it.
bool Hierarchy::eliminate(Matrix& basis, Index& columns, Index r) {
  if (columns == 0) return false;
  auto row = row_.head(columns);
  row.noalias() = basis.leftCols(columns).transpose().lazyProduct(normal(r));
  const double length = row.norm();
  if (length <= kLeastIndependence) return false;
  row(columns - 1) += std::copysign(length, row(columns - 1));
  scratch_.noalias() = basis.leftCols(columns).lazyProduct(row);
  scratch_ /= length * std::abs(row(columns - 1));
  for (Index j = 0; j < columns; ++j) basis.col(j) -= row(j) * scratch_;
  --columns;
  return true;
}

// The shortest step to the least squares of the level's pulled goals, along the held ones.
void Hierarchy::find_step(int level) {
  work_ = free_;
  Index open = free_count_;
  std::erase_if(held_, [&](Index r) {
    if (eliminate(work_, open, r)) return false;
    states_[r].side = 0;
    return true;
  });
  const auto pulled = [&](Index r) { return goals_[r].level == level && states_[r].side != 0; };
  Index idle = open;
  for (Index r = 0; r < std::ssize(goals_); ++r) {
    if (pulled(r)) eliminate(work_, idle, r);
  }
  const Index k = open - idle;
  const auto directions = work_.middleCols(idle, k).rowwise().reverse();

  // Givens rotations keep their accuracy under weights of any size. Column i of fit_ is row i of the triangle.
  fit_.setZero();
  auto line = fit_.col(k).head(k + 1);
  for (Index r = 0; r < std::ssize(goals_); ++r) {
    if (!pulled(r)) continue;
    const double root = std::sqrt(goals_[r].weight);
    for (Index i = 0; i < k; ++i) {
      const double slope = directions.col(i).dot(normal(r));
      // The normals have unit length, so a smaller slope is rounding.
      constexpr double kFlat = 1e-15;
      line(i) = std::abs(slope) > kFlat ? root * slope : 0;
    }
    line(k) = -root * residual(r);
    for (Index i = 0; i < k; ++i) {
      if (line(i) == 0) continue;
      const double length = std::sqrt(fit_(i, i) * fit_(i, i) + line(i) * line(i));
      const double c = fit_(i, i) / length;
      const double s = line(i) / length;
      for (Index j = i; j <= k; ++j) {
        const double upper = fit_(j, i);
        fit_(j, i) = c * upper + s * line(j);
        line(j) = c * line(j) - s * upper;
      }
    }
  }
  step_.setZero();
  for (Index i = k - 1; i >= 0; --i) {
    row_(i) = (fit_(k, i) - fit_.col(i).segment(i + 1, k - i - 1).dot(row_.segment(i + 1, k - i - 1))) / fit_(i, i);
    step_ += row_(i) * directions.col(i);
  }
}

// False if a goal that is met blocks the step, and so is held or pulled from now on.
bool Hierarchy::take_step(int level) {
  const double least_rate = 2 * kLeastIndependence * step_.norm();
  double fraction = 1;
  Index blocker = -1;
  int side = 0;
  for (Index r = 0; r < std::ssize(goals_); ++r) {
    const Goal& goal = goals_[r];
    if (goal.level < 0 || goal.level > level || states_[r].side != 0 || states_[r].fixed) continue;
    const double rate = normal(r).dot(step_);
    if (std::abs(rate) <= least_rate) continue;
    const double reach = std::max(((rate > 0 ? goal.hi : goal.lo) - value(r)) / rate, 0.0);
    if (reach < fraction) {
      fraction = reach;
      blocker = r;
      side = rate > 0 ? 1 : -1;
    }
  }
  t_ += fraction * step_;
  if (blocker < 0) return true;
  states_[blocker].side = side;
  if (goals_[blocker].level < level) held_.push_back(blocker);
  return false;
}

// At the minimum for the present goals: lets go of the one that most hinders a better point, if any.
bool Hierarchy::release(int level) {
  const double rounding = kResidualRounding * t_.lpNorm<Eigen::Infinity>();
  Vector& gradient = step_;
  gradient.setZero();
  Index worst = -1;
  double least = 0;
  double size = 0;
  for (Index r = 0; r < std::ssize(goals_); ++r) {
    if (goals_[r].level != level || states_[r].side == 0 || std::abs(residual(r)) <= rounding) continue;
    const double multiplier = goals_[r].weight * residual(r);
    gradient += multiplier * normal(r);
    size = std::max(size, std::abs(multiplier) * normal(r).norm());
    if (goals_[r].lo != goals_[r].hi && states_[r].side * multiplier < least) {
      least = states_[r].side * multiplier;
      worst = r;
    }
  }
  for (Index k = std::ssize(held_) - 1; k >= 0; --k) {
    const Index r = held_[k];
    const auto direction = work_.col(free_count_ - 1 - k);
    const double multiplier = -gradient.dot(direction) / normal(r).dot(direction);
    gradient += multiplier * normal(r);
    row_(k) = states_[r].side * multiplier * normal(r).norm();
    if (row_(k) < std::min(least, -kResidualRounding * size)) {
      least = row_(k);
      worst = r;
    }
  }
  if (worst >= 0) {
    states_[worst].side = 0;
    std::erase(held_, worst);
    return true;
  }
  for (Index k = 0; k < std::ssize(held_); ++k) {
    State& state = states_[held_[k]];
    if (row_(k) <= kResidualRounding * size || state.obstructed_level >= 0) continue;
    state.obstructed_side = state.side;
    state.obstructed_level = level;
  }
  return false;
}

}  // namespace clqr::core
