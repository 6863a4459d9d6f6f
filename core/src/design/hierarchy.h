#pragma once

#include <vector>

#include "kernels/storage.h"

namespace clqr::core {

// Least squares with strict priorities, in a few dimensions. Each goal asks for lo ≤ normal't ≤ hi. Level by level,
// the point t minimises the weighted squared misses of that level's goals, among the points that do so for all earlier
// levels. A primal active-set method; it allocates nothing after construction.
class Hierarchy {
 public:
  struct Goal {
    int level = -1;  // Negative: no goal.
    double lo = -kInfinity, hi = kInfinity;
    double weight = 1;
    Index normal = -1;  // The column of the normals. Negative: the goal's own number.
  };

  // The normals, which must outlive this, are columns of length at most about 1.
  explicit Hierarchy(const Matrix& normals, Index goals = -1);

  Goal& goal(Index r) { return goals_[r]; }
  const Goal& goal(Index r) const { return goals_[r]; }

  // The next level that has a goal, or the largest int.
  int level_after(int level) const;

  // False if it ran out of iterations. The point then still serves the levels before the one at which that happened.
  [[nodiscard]] bool solve();

  const Vector& point() const { return t_; }

  // Whether some goal of the level is missed by more than rounding.
  bool missed(int level) const;

  // The side is +1 or −1 if the goal's hi or lo stood in the way, and else 0. The level is the first that it hindered,
  // or its own if it was missed or is an equality.
  struct Obstruction {
    int side, level;
  };
  Obstruction obstruction(Index r) const;

  std::size_t bytes() const { return bytes_of(free_, work_, fit_, goals_, states_); }

 private:
  struct State {
    int side = 0;  // +1 or −1 while the goal is pulled or held to its hi or lo.
    bool fixed = false;
    int obstructed_side = 0;
    int obstructed_level = -1;  // The first level that it obstructed.
  };

  auto normal(Index r) const { return normals_.col(goals_[r].normal < 0 ? r : goals_[r].normal); }
  double value(Index r) const { return normal(r).dot(t_); }
  double residual(Index r) const { return value(r) - (states_[r].side > 0 ? goals_[r].hi : goals_[r].lo); }
  double miss(Index r) const;
  bool solve_level(int level);
  bool eliminate(Matrix& basis, Index& columns, Index r);
  void find_step(int level);
  bool take_step(int level);
  bool release(int level);

  const Matrix& normals_;
  std::vector<Goal> goals_;
  std::vector<State> states_;
  std::vector<Index> held_;  // Goals of earlier levels that block the way, in the order of elimination.
  Vector t_, step_, row_, scratch_;
  Matrix free_;  // An orthonormal basis of the directions that earlier levels leave open, in its first columns.
  Index free_count_ = 0;
  Matrix work_, fit_;
};

}  // namespace clqr::core
