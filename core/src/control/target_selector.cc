#include "control/target_selector.h"

#include <cmath>
#include <cstring>

namespace clqr::core {
namespace {

using Scope = SteadySolver::Scope;

// Shares of a span. The margin keeps a limit on states from binding for ever. The reserve is what an input that a mode
// needs has left to answer noise and errors of the model.
constexpr double kSmallMargin = 1e-3;
constexpr double kReserve = 0.1;

// A target counts as inside a limit if it keeps this much of target.margin. If it cannot, that margin is divided by
// ten, up to so many times.
constexpr double kLeastMargin = 0.01;
constexpr int kMarginCuts = 3;

// A setpoint counts as reached if it is overshot by no more than this share of a span.
constexpr double kNegligibleOvershoot = 1e-6;

// What a margin on one side is a share of. The other side may be far off, so it counts only if it is nearer than the
// operating point. If that lies on the limit, the scale is how far something else would pass the limit.
double scale_of_margin(const Limit& limit, Side side, double passed_by) {
  return std::min(limit.span, limit.distance[side] > 0 ? limit.distance[side] : std::max(passed_by, 0.0));
}

// A tenth of a lopsided span could move the target past the operating point, and so the opposite way from the setpoint.
double reserve_of(const Limit& limit, Side side) {
  const double reserve = kReserve * limit.near_span;
  return limit.distance[side] > 0 && limit.distance[side] < reserve ? limit.distance[side] / 2 : reserve;
}

}  // namespace

TargetSelector::TargetSelector(const Problem& problem, double margin)
    : problem_(problem),
      margin_(margin > 0 ? margin : problem.plant.target.margin),
      solver_(problem),
      needs_(problem),
      load_(problem.n),
      offset_(problem.p),
      unlimited_(problem),
      chosen_(problem),
      trial_(problem),
      obstacles_(problem.limits.size()) {
  tight_.reserve(problem.limits.size());
  needed_.reserve(problem.limits.size());
  target_.limited_by.reserve(problem.limits.size());
}

bool TargetSelector::update(std::span<const std::optional<double>> setpoint, const Vector& load, const Vector& offset) {
  const bool plants_own = setpoint.data() == problem_.plant.setpoint.data();
  const bool same_setpoint = (plants_own && plants_own_) || std::ranges::equal(setpoint, solver_.setpoint());
  plants_own_ = plants_own;
  if (known_ && same_setpoint && std::memcmp(load.data(), load_.data(), bytes_of(load)) == 0 && offset == offset_)
    return false;
  known_ = true;
  barely_moved_ = false;
  load_ = load;
  offset_ = offset;
  solver_.pose(setpoint, load, offset);
  solver_.solve(Scope::kNoLimits, unlimited_);
  if (margin_ > 0) {
    choose_with_margin();
  } else {
    choose();
  }
  describe();
  return true;
}

void TargetSelector::set_keeps_reserve(bool keeps) {
  keeps_reserve_ = keeps;
  known_ = false;
}

// Each pass of the loop gives at least one more limit its reserve.
void TargetSelector::choose() {
  if (solver_.meets_setpoint(unlimited_)) {
    settle();
    if (solver_.meets_setpoint(chosen_) && !(keeps_reserve_ && add_reserves())) {
      keeps_reserve_ = false;
      return;
    }
  }
  set_small_margins();
  do settle();
  while (add_reserves());
  keeps_reserve_ = !solver_.meets_setpoint(chosen_);
}

// Hard limits may leave a sliver that is thinner than the margins, or no room at all in some direction.
void TargetSelector::choose_with_margin() {
  solver_.put_insets_first(true);
  for (int cuts = 0; cuts <= kMarginCuts; ++cuts) {
    set_plants_margins(margin_ / std::pow(10, cuts));
    settle();
    if (keeps_hard_limits(kLeastMargin)) return;
  }
  set_plants_margins(margin_);
  solver_.put_insets_first(false);
  settle();
  if (keeps_hard_limits(0)) return;
  solver_.put_insets_first(true);
  settle();
}

void TargetSelector::set_plants_margins(double margin) {
  for (Index r = 0; const Limit& limit : problem_.limits) {
    const double inset = limit.kind == LimitKind::kInputRate || limit.pinned ? 0 : margin * limit.span;
    solver_.inset(r++) = {inset, inset};
  }
}

void TargetSelector::set_small_margins() {
  for (Index r = 0; r < std::ssize(problem_.limits); ++r) {
    const Limit& limit = problem_.limits[r];
    if (limit.on_inputs) continue;
    for (const Side side : {Side::kMin, Side::kMax}) {
      const double passed_by = sign_of(side) * (unlimited_.values(r) - limit.bound(side));
      solver_.inset(r)[side] = kSmallMargin * scale_of_margin(limit, side, unlimited_.found ? passed_by : 0);
    }
  }
}

// An unstable mode needs more than the reserve. An integrator waits, so it needs only an input that is not at a limit.
const std::vector<int>& TargetSelector::short_of_reserve() {
  needed_.clear();
  if (problem_.lasting.empty() || !chosen_.found) return needed_;
  for (const bool unstable : {true, false}) {
    tight_.clear();
    for (int r = 0; r < std::ssize(problem_.limits); ++r) {
      const Limit& limit = problem_.limits[r];
      if (!limit.holdable() || solver_.inset(r).max > 0 || std::ranges::find(needed_, r) != needed_.end()) continue;
      const auto is_tight = [&](Side side) {
        const double wanted = reserve_of(limit, side) * (unstable ? 1 : kSmallMargin / kReserve);
        return room(r, side) + solver_.rounding(chosen_, r) < wanted;
      };
      if (is_tight(Side::kMin) || is_tight(Side::kMax)) tight_.push_back(r);
    }
    needs_.take_from(tight_, unstable, needed_);
  }
  return needed_;
}

bool TargetSelector::add_reserves() {
  for (const int r : short_of_reserve()) {
    solver_.inset(r) = {reserve_of(problem_.limits[r], Side::kMin), reserve_of(problem_.limits[r], Side::kMax)};
  }
  return !needed_.empty();
}

void TargetSelector::remove_needed(std::vector<int>& limits) {
  needed_.clear();
  needs_.take_from(limits, /*unstable_modes_only=*/false, needed_);
}

void TargetSelector::settle() {
  limited_ = !solver_.allows(unlimited_);
  if (limited_) {
    solver_.solve(Scope::kAllLimits, chosen_);
  } else {
    chosen_ = unlimited_;
  }
  chosen_.found = chosen_.found && solver_.resolves(chosen_);
}

void TargetSelector::keep_within_reach(const Vector& least) {
  const Factorization& f = *problem_.factorization;
  barely_moved_ = target_.reached;
  for (Index k = 0; k < least.size(); ++k) {
    const OneWay& quantity = problem_.one_way[k];
    const Limit& member = problem_.limits[quantity.members.front().limit];
    const double span = member.near_span * f.per_scale(member.entry) * f.scale(quantity.entry);
    barely_moved_ = barely_moved_ && least(k) - quantity.row.dot(target_.state) <= kNegligibleOvershoot * span;
    solver_.least(k) = std::max(solver_.least(k), least(k));
  }
  known_ = false;
  settle();
  describe();
}

void TargetSelector::keep_clear_of(std::span<const int> limits) {
  for (const int r : limits) {
    const double inset = kSmallMargin * problem_.limits[r].near_span;
    solver_.inset(r) = {inset, inset};
  }
  settle();
  describe();
}

const Vector& TargetSelector::with_unlimited_inputs() {
  if (!trial_lifts_inputs_) solver_.solve(Scope::kNoLimitsOnInputs, trial_);
  trial_lifts_inputs_ = true;
  return trial_.found ? trial_.point : chosen_.point;
}

double TargetSelector::room(Index limit, Side side) const {
  const double room = sign_of(side) * (problem_.limits[limit].bound(side) - chosen_.values(limit));
  return std::abs(room) <= solver_.rounding(chosen_, limit) ? 0 : room;
}

double TargetSelector::widening(Index r, Side side) const {
  const Limit& limit = problem_.limits[r];
  const double left = room(r, side);
  if (margin_ == 0) return left < 0 ? kSmallMargin * scale_of_margin(limit, side, -left) : 0;
  const double inset = solver_.inset(r)[side];
  return left < (limit.softness > 0 ? kLeastMargin * inset : 0) ? inset : 0;
}

bool TargetSelector::keeps_hard_limits(double share_of_insets) const {
  for (Index r = 0; r < std::ssize(problem_.limits); ++r) {
    for (const Side side : {Side::kMin, Side::kMax}) {
      if (problem_.limits[r].softness == 0 && room(r, side) < share_of_insets * solver_.inset(r)[side]) return false;
    }
  }
  return true;
}

void TargetSelector::describe() {
  failed_ = !chosen_.found;
  if (failed_) {
    chosen_.t.setZero();
    chosen_.point << problem_.plant.operating_point.state, problem_.plant.operating_point.input;
    for (Index r = 0; r < std::ssize(problem_.limits); ++r) chosen_.values(r) = problem_.at_operating_point(r);
    chosen_.values.tail(problem_.p + chosen_.point.size()) << problem_.plant.operating_point.output, chosen_.point;
  }
  unmet_.reset();
  overloaded_ = trial_lifts_inputs_ = false;
  for (Index r = 0; r < std::ssize(problem_.limits) && !failed_; ++r) {
    const Limit& limit = problem_.limits[r];
    for (const Side side : {Side::kMin, Side::kMax}) {
      const double left = room(r, side);
      if (left == 0 && limit.kind == LimitKind::kInput) chosen_.point(problem_.n + limit.index) = limit.bound(side);
      if (left < 0 && limit.softness == 0 && !unmet_) unmet_ = limit.side(side);
      overloaded_ = overloaded_ || (left < 0 && limit.on_inputs);
    }
  }
  meets_setpoint_ = solver_.meets_setpoint(chosen_);
  target_.state = chosen_.point.head(problem_.n);
  target_.input = chosen_.point.tail(problem_.m);
  target_.output = chosen_.values.segment(std::ssize(problem_.limits), problem_.p);
  target_.reached = (meets_setpoint_ || barely_moved_) && !overloaded_ && !failed_;
  find_obstacles();
  name_limits_in_the_way();
}

// A pinned input is in every solve, so it is an obstacle even to the unlimited target.
void TargetSelector::find_obstacles() {
  only_inputs_ = true;
  for (Index r = 0; r < std::ssize(problem_.limits); ++r) {
    const Limit& limit = problem_.limits[r];
    const bool counts = !failed_ && (limited_ || limit.pinned) && !problem_.steady.normals.col(r).isZero(0);
    obstacles_[r] = counts ? solver_.obstacle(r) : std::nullopt;
    only_inputs_ = only_inputs_ && !(obstacles_[r] && (!limit.on_inputs || solver_.inset(r).max > 0));
  }
  for (Index k = 0; k < std::ssize(problem_.one_way) && limited_ && !failed_; ++k) {
    if (!solver_.reach_is_obstacle(k)) continue;
    only_inputs_ = false;
    for (const auto& [limit, side] : problem_.one_way[k].members) obstacles_[limit] = {side, true};
  }
}

// A limit with a multiplier at a rank's level is known to be in the way. Any other obstacle is tried by leaving it out.
void TargetSelector::name_limits_in_the_way() {
  target_.limited_by.clear();
  for (Index r = 0; r < std::ssize(problem_.limits) && !target_.reached && !failed_; ++r) {
    const Limit& limit = problem_.limits[r];
    const Side nearer = room(r, Side::kMax) < room(r, Side::kMin) ? Side::kMax : Side::kMin;
    if (limit.on_inputs && room(r, nearer) < 0) {
      target_.limited_by.push_back(limit.side(nearer));
    } else if (obstacles_[r] && obstacles_[r]->to_setpoint) {
      target_.limited_by.push_back(limit.side(obstacles_[r]->side));
    } else if (obstacles_[r]) {
      solver_.solve(Scope::kAllLimits, trial_, r);
      if (!trial_.found || !solver_.is_nearer(trial_, chosen_)) continue;
      target_.limited_by.push_back(limit.side(trial_.values(r) > chosen_.values(r) ? Side::kMax : Side::kMin));
    }
  }
}

}  // namespace clqr::core
