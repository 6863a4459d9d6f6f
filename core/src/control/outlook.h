#pragma once

#include "design/problem.h"
#include "design/validate.h"

namespace clqr::core {

// An entry's limits under a sample's.
inline safe::Range tightened(safe::Range range, const SampleBounds& samples, Index entry) {
  const auto of = [entry](std::span<const double> values) { return values[values.size() == 1 ? 0 : entry]; };
  if (!samples.min.empty() && of(samples.min) > -kNoLimit) range.min = std::max(range.min, of(samples.min));
  if (!samples.max.empty() && of(samples.max) < kNoLimit) range.max = std::min(range.max, of(samples.max));
  return range;
}

inline safe::Range range_of(const Bounds& bounds, Index entry) { return {bounds.min(entry), bounds.max(entry)}; }

// The row, or the last one if the table ends before it. Empty if the table is.
inline std::span<const double> row_of(const Table& table, std::size_t row) {
  if (table.values.empty()) return {};
  return table.values.subspan(std::min(row * table.columns, table.values.size() - table.columns), table.columns);
}

// An entry's limits in each row of a preview's tables, within its usual ones.
class RangeByRow {
 public:
  RangeByRow(safe::Range usual, const PreviewBounds& tables, Index entry)
      : usual_(usual),
        loosest_{std::max(usual.min, -kNoLimit), std::min(usual.max, kNoLimit)},
        min_(tables.min, entry, kNoMin),
        max_(tables.max, entry, kNoMax) {}

  safe::Range operator()(std::size_t row) const {
    return {min_(row) > loosest_.min ? min_(row) : usual_.min, max_(row) < loosest_.max ? max_(row) : usual_.max};
  }

 private:
  struct Column {
    // `absent` must outlive it.
    Column(const Table& table, Index entry, const double& absent)
        : first(table.values.empty() ? &absent : &table.values[table.columns == 1 ? 0 : entry]),
          apart(table.columns),
          last(table.values.empty() ? 0 : table.values.size() - table.columns) {}

    double operator()(std::size_t row) const { return first[std::min(row * apart, last)]; }

    const double* first;
    std::size_t apart, last;
  };

  static constexpr double kNoMin = -kNoLimit;
  static constexpr double kNoMax = kNoLimit;

  safe::Range usual_, loosest_;
  Column min_, max_;
};

// The member for a kind of limit other than linear.
template <class AllKinds>
auto& of_kind(AllKinds& all, LimitKind kind) {
  return kind == LimitKind::kState       ? all.state
         : kind == LimitKind::kInput     ? all.input
         : kind == LimitKind::kInputRate ? all.input_rate
                                         : all.output;
}

constexpr LimitKind kBoundedKinds[] = {LimitKind::kState, LimitKind::kInput, LimitKind::kInputRate, LimitKind::kOutput};

// A valid sample with a preview, as the sample that holds now and the one that holds in the end.
class Outlook {
 public:
  explicit Outlook(const Problem& problem) : problem_(problem) {}

  // The sample must outlive the use of what follows.
  void read(const Sample& sample);

  // The first step from which nothing changes.
  int steps() const { return steps_; }

  // Whether the limits on inputs change on the way, and whether any limits or disturbances do.
  bool schedules_inputs() const { return schedules_inputs_; }
  bool changes_what_is_possible() const { return changes_what_is_possible_; }

  const Preview& preview() const { return *now_.preview; }

  // With the disturbance of row 0.
  const Sample& now() const { return now_; }

  // With the setpoint, the disturbance and the limits of the last rows.
  const Sample& last() const { return last_; }

  // An entry's limits, with the plant's and the sample's own.
  RangeByRow ranges(LimitKind kind, Index entry) const {
    const safe::Range plants = range_of(of_kind(problem_.plant.limits, kind), entry);
    return {tightened(plants, of_kind(now_.limits, kind), entry), of_kind(preview().limits, kind), entry};
  }

 private:
  const Problem& problem_;
  int steps_ = 0;
  bool schedules_inputs_ = false;
  bool changes_what_is_possible_ = false;
  Sample now_, last_;
  Setpoint setpoint_;
  struct Sides {
    std::vector<double> min, max;
  };
  struct {
    Sides state, input, input_rate, output;
  } limits_;
};

}  // namespace clqr::core
