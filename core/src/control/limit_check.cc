#include "control/limit_check.h"

#include <cmath>

#include "text.h"

namespace clqr::core {

Index count_of(LimitKind kind, const Problem& problem) {
  return kind == LimitKind::kState ? problem.layout.own : kind == LimitKind::kOutput ? problem.p : problem.m;
}

std::string_view key_of(LimitKind kind) {
  constexpr std::string_view kKeys[] = {"state", "input", "input_rate", "output", "linear"};
  return kKeys[static_cast<int>(kind)];
}

void explain_range(safe::Range range, LimitKind kind, Index entry, std::string_view place, const Problem& problem,
                   std::string& message) {
  const Names& names = problem.plant.names;
  const std::string& name = (kind == LimitKind::kState    ? names.state
                             : kind == LimitKind::kOutput ? names.output
                                                          : names.input)[entry];
  const auto [min, max] = range;
  const safe::Range plants = range_of(of_kind(problem.plant.limits, kind), entry);
  const bool new_min = std::isinf(plants.min) && min != plants.min;
  if (new_min || (std::isinf(plants.max) && max != plants.max)) {
    append(message, new_min ? ".min" : ".max", " is given for ", name, place,
           ", but the plant has no such limit. A sample ",
           "can only tighten the plant's limits: give the plant a wide one");
  } else if (min > max) {
    append(message, " leaves ", name, " a min of ", min, " above its max of ", max, place);
  } else {
    append(message, " leaves ", name, " a min of ", min, " and a max of ", max, place, ", so it could never rest");
  }
}

bool has_valid_limits(const Sample& sample, const Problem& problem, std::string& message) {
  for (const LimitKind kind : kBoundedKinds) {
    const SampleBounds& bounds = of_kind(sample.limits, kind);
    if (bounds.min.empty() && bounds.max.empty()) continue;
    const Index size = count_of(kind, problem);
    const auto refuse = [&](const auto&... parts) {
      append(message, "limits.", key_of(kind), parts...);
      return false;
    };
    if (size == 0) return refuse(" is given, but the plant has no states of its own");
    for (const auto& [side, values] : {std::pair{".min", bounds.min}, {".max", bounds.max}}) {
      if (values.size() > 1 && std::ssize(values) != size) {
        return refuse(side, " has ", values.size(), " values, but needs ", size, ", or one for all");
      }
      if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) {
        return refuse(side, " holds a value that is not a number");
      }
    }
    for (Index i = 0; i < size; ++i) {
      const safe::Range plants = range_of(of_kind(problem.plant.limits, kind), i);
      const safe::Range range = tightened(plants, bounds, i);
      if (is_allowed(range, plants, kind)) continue;
      refuse("");
      explain_range(range, kind, i, "", problem, message);
      return false;
    }
  }
  return true;
}

}  // namespace clqr::core
