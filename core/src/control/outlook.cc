#include "control/outlook.h"

namespace clqr::core {
namespace {

// The first row that all later ones equal.
int last_change(const Table& table) {
  std::size_t at = table.values.size();
  while (at > table.columns && table.values[at - 1] == table.values[at - 1 - table.columns]) --at;
  return at > table.columns ? static_cast<int>((at - 1) / table.columns) : 0;
}

}  // namespace

void Outlook::read(const Sample& sample) {
  const Preview& tables = *sample.preview;
  now_ = last_ = sample;
  if (tables.disturbance.rows() > 0) {
    now_.disturbance = row_of(tables.disturbance, 0);
    last_.disturbance = row_of(tables.disturbance, Preview::kMostRows);
  }
  if (const auto last = row_of(tables.setpoint, Preview::kMostRows); !last.empty()) {
    setpoint_.assign(last.begin(), last.end());
    for (std::size_t k = 0; k < tables.free.size(); ++k) {
      if (tables.free[k]) setpoint_[k].reset();
    }
    last_.setpoint = setpoint_;
  }

  steps_ = last_change(tables.disturbance);
  schedules_inputs_ = false;
  for (const LimitKind kind : kBoundedKinds) {
    const PreviewBounds& bounds = of_kind(tables.limits, kind);
    if (bounds.min.values.empty() && bounds.max.values.empty()) continue;
    const int change = std::max(last_change(bounds.min), last_change(bounds.max));
    const bool on_inputs = kind == LimitKind::kInput || kind == LimitKind::kInputRate;
    if (on_inputs || change > 1) steps_ = std::max(steps_, change);
    schedules_inputs_ = schedules_inputs_ || (on_inputs && change > 0);

    auto& [min, max] = of_kind(limits_, kind);
    min.resize(on_inputs ? problem_.m : kind == LimitKind::kState ? problem_.layout.own : problem_.p);
    max.resize(min.size());
    for (Index i = 0; i < std::ssize(min); ++i) {
      const safe::Range last = ranges(kind, i)(change);
      min[i] = last.min;
      max[i] = last.max;
    }
    of_kind(last_.limits, kind) = {min, max};
  }
  changes_what_is_possible_ = steps_ > 0;
  steps_ = std::max(
      {steps_, last_change(tables.setpoint), static_cast<int>(std::max(tables.state.rows(), tables.input.rows()))});
}

}  // namespace clqr::core
