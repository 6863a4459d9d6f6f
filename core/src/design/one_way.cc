#include "design/one_way.h"

#include <cmath>

#include "design/hierarchy.h"

namespace clqr::core {
namespace {

// The search asks for this share of each limit's span as room. A limit that gets less than the second share of what was
// asked has none that the final check would notice.
constexpr double kRoomAsked = 1e-6;
constexpr double kNoRoom = 0.1;

// A sum of normals has cancelled if so little of its terms is left.
constexpr double kCancelled = 1e-10;

// Bounds the search, whose intermediate sums can grow in number exponentially.
constexpr std::size_t kMostSums = 256;

using Members = std::vector<OneWay::Member>;

// The sides of hard limits that leave no room in any steady state, when there is no disturbance.
Members always_touched(const Problem& problem) {
  const SteadyStates& steady = problem.steady;
  const Index count = std::ssize(problem.limits);
  Hierarchy hierarchy(steady.normals, 2 * count);
  Vector asked = Vector::Zero(count);
  for (Index r = 0; r < count; ++r) {
    const Limit& limit = problem.limits[r];
    if (limit.softness > 0 || limit.kind == LimitKind::kInputRate) continue;
    const double base = problem.at_operating_point(r);
    const double lo = (limit.min - base) / steady.size(r);
    const double hi = (limit.max - base) / steady.size(r);
    // A single side that misses the operating point by a hair has no span to speak of.
    const double natural = problem.factorization->scale(limit.entry);
    asked(r) = kRoomAsked * (limit.near_span < kRoomAsked * natural ? natural : limit.near_span) / steady.size(r);
    hierarchy.goal(r) = {0, lo, hi, 1, r};
    if (!limit.pinned) hierarchy.goal(count + r) = {1, lo + asked(r), hi - asked(r), 1 / (asked(r) * asked(r)), r};
  }
  Members sides;
  if (!hierarchy.solve()) return sides;
  for (int r = 0; r < count; ++r) {
    if (asked(r) == 0) continue;
    const double value = steady.normals.col(r).dot(hierarchy.point());
    const bool pinned = problem.limits[r].pinned;
    if (pinned || value - hierarchy.goal(r).lo < kNoRoom * asked(r)) sides.push_back({r, Side::kMin});
    if (pinned || hierarchy.goal(r).hi - value < kNoRoom * asked(r)) sides.push_back({r, Side::kMax});
  }
  return sides;
}

// Adds the sides that a disturbance is likely to take all room from: those of a quantity that a measured one alone
// decides, and those that say "not negative" or "not positive" of such a quantity or of an input.
void add_touched_under_load(const Problem& problem, Members& sides) {
  const SteadyStates& steady = problem.steady;
  const Matrix& Bd = problem.plant.model.Bd;
  if (Bd.cols() == 0 && !problem.plant.offset_free && !problem.plant.estimator) return;
  const Matrix per_disturbance = steady.offset * Bd;
  const Eigen::RowVectorXd largest_moves =
      (steady.units.cwiseInverse().asDiagonal() * per_disturbance).colwise().norm();
  for (int r = 0; r < std::ssize(problem.limits); ++r) {
    const Limit& limit = problem.limits[r];
    if (limit.softness > 0 || limit.kind == LimitKind::kInputRate) continue;
    const bool decided = steady.normals.col(r).isZero(0);
    const Eigen::RowVectorXd moves = steady.quantities.row(r) * per_disturbance / steady.size(r);
    const bool moved = (moves.cwiseAbs().array() > kCancelled * largest_moves.array()).any();
    for (const Side side : {Side::kMin, Side::kMax}) {
      const double bound = limit.bound(side);
      const bool likely = (decided && moved && std::isfinite(bound)) || ((decided || limit.on_inputs) && bound == 0);
      const auto same = [&](const OneWay::Member& member) { return member.limit == r && member.side == side; };
      if (likely && std::ranges::none_of(sides, same)) sides.push_back({r, side});
    }
  }
}

// The least sets of columns whose sum, with positive shares, is zero. Fourier and Motzkin's elimination, row by row.
std::vector<Vector> cancelling_sums(const Matrix& columns) {
  std::vector<Vector> sums(columns.cols());
  for (Index k = 0; k < columns.cols(); ++k) sums[k] = Vector::Unit(columns.cols(), k);
  for (const auto row : columns.rowwise()) {
    std::vector<Vector> kept;
    std::vector<Vector> above;
    std::vector<Vector> below;
    for (Vector& sum : sums) {
      const double value = row.dot(sum);
      const bool cancelled = std::abs(value) <= kCancelled * columns.colwise().norm().dot(sum);
      (cancelled ? kept : value > 0 ? above : below).emplace_back(cancelled ? sum : sum / std::abs(value));
    }
    const auto within = [](const Vector& part, const Vector& whole) {
      return !(part.array() > 0 && whole.array() == 0).any();
    };
    for (const Vector& first : above) {
      for (const Vector& second : below) {
        const Vector sum = (first + second).normalized();
        if (kept.size() == kMostSums || std::ranges::any_of(kept, [&](auto& old) { return within(old, sum); }))
          continue;
        std::erase_if(kept, [&](const Vector& old) { return within(sum, old); });
        kept.push_back(sum);
      }
    }
    sums = std::move(kept);
  }
  return sums;
}

}  // namespace

// A sum of slacks that is the same in every steady state is a row a = w'[A − I, B], and offset is a right inverse of
// [I − A, −B]. So w' = −a · offset.
std::vector<OneWay> find_one_way_quantities(const Problem& problem, const Matrix& signal,
                                            const std::vector<Index>& stopped) {
  const SteadyStates& steady = problem.steady;
  Members sides = always_touched(problem);
  add_touched_under_load(problem, sides);
  for (int r = 0; r < std::ssize(problem.limits); ++r) {
    if (problem.limits[r].kind != LimitKind::kInput || std::ranges::count(stopped, problem.limits[r].index) == 0)
      continue;
    std::erase_if(sides, [r](const OneWay::Member& member) { return member.limit == r; });
    sides.insert(sides.end(), {{r, Side::kMin}, {r, Side::kMax}});
  }
  sides.resize(std::min(sides.size(), kMostSums));
  Matrix normals(problem.m, sides.size());
  for (Index k = 0; k < normals.cols(); ++k)
    normals.col(k) = sign_of(sides[k].side) * steady.normals.col(sides[k].limit);

  std::vector<OneWay> found;
  for (const Vector& shares : cancelling_sums(normals)) {
    OneWay quantity{.drift_per_load = Eigen::RowVectorXd::Zero(problem.n)};
    Eigen::RowVectorXd slack = Eigen::RowVectorXd::Zero(signal.cols());
    for (Index k = 0; k < shares.size(); ++k) {
      if (shares(k) == 0) continue;
      const auto [r, side] = sides[k];
      const double share = sign_of(side) * shares(k) / steady.size(r);
      slack -= share * signal.row(r);
      quantity.drift_per_load += share * steady.quantities.row(r) * steady.offset;
      quantity.room += share * (problem.limits[r].bound(side) - problem.at_operating_point(r));
      if (!problem.limits[r].pinned) quantity.members.push_back(sides[k]);
    }
    quantity.row = -slack * steady.offset;
    quantity.size = quantity.row.cwiseProduct(steady.units.head(problem.n).transpose()).norm();
    if (!quantity.members.empty() && quantity.size > kCancelled * shares.norm()) found.push_back(std::move(quantity));
  }
  return found;
}

}  // namespace clqr::core
