#include "control/warnings.h"

#include "control/limit_check.h"
#include "text.h"

namespace clqr::core {
namespace {

using Warnings = std::vector<std::string>;

std::string field_of(LimitKind kind) { return join("limits.", key_of(kind)); }

std::string name_of(const LimitSide& limit) {
  return join("the ", limit.side == Side::kMax ? "max" : "min", " of ", limit.name);
}

// Joins names as a sentence does, and stops after a few.
template <class Items, class Name>
std::string in_a_sentence(const Items& items, const Name& name) {
  constexpr std::size_t kMostNames = 4;
  const std::size_t count = std::min(items.size(), kMostNames);
  std::string text;
  for (std::size_t i = 0; i < count; ++i)
    append(text, i == 0 ? "" : i + 1 == items.size() ? " and " : ", ", name(items[i]));
  if (count < items.size()) append(text, " and ", items.size() - count, " more");
  return text;
}

void warn_of_setpoint(const Problem& problem, const TargetSelector& selector, Warnings& warnings) {
  const Target& target = selector.target();
  if (const std::optional<LimitSide>& limit = selector.unmet()) {
    warnings.push_back(join(field_of(limit->kind), ": no steady state keeps the hard limits, such as ", name_of(*limit),
                            ". Every sample is INFEASIBLE unless a disturbance changes that"));
  } else if (!target.limited_by.empty()) {
    bool reserve = false;
    for (Index r = 0; r < std::ssize(problem.limits) && problem.plant.target.margin == 0; ++r)
      reserve = reserve || (problem.limits[r].holdable() && selector.has_inset(r));
    warnings.push_back(join("setpoint is out of reach because of ", in_a_sentence(target.limited_by, name_of),
                            ". The plant settles at the target instead",
                            reserve ? ", which leaves a reserve of input for an unstable mode or an integrator" : ""));
  } else if (!target.reached && !selector.failed()) {
    warnings.emplace_back("setpoint: no steady state has those outputs. The plant settles at the target instead");
  }
}

void warn_of_free_outputs(const Problem& problem, Warnings& warnings) {
  const std::vector<int>& outputs = problem.regimes->own()->weighting.still_weighted;
  if (outputs.empty()) return;
  warnings.push_back(join("setpoint leaves ",
                          in_a_sentence(outputs, [&](int k) { return problem.plant.names.output[k]; }),
                          " free, but cost.output still counts there, since an integrator would otherwise have no "
                          "weight. The plan steers to the target's value"));
}

void warn_of_limits(const Problem& problem, TargetSelector& selector, const TargetLimits& limits, Warnings& warnings) {
  std::vector<bool> explained(problem.limits.size());
  for (const int k : limits.one_way()) {
    const std::vector<OneWay::Member>& members = problem.one_way[k].members;
    const auto name = [&](const OneWay::Member& member) {
      return name_of(problem.limits[member.limit].side(member.side));
    };
    warnings.push_back(join(field_of(problem.limits[members.front().limit].kind), ": every steady state lies on ",
                            in_a_sentence(members, name),
                            ", so the plant cannot go back. If it passes the setpoint, it stays "
                            "where it can stop"));
    for (const OneWay::Member& member : members) explained[member.limit] = true;
  }
  for (const int r : selector.short_of_reserve()) {
    const Limit& limit = problem.limits[r];
    if (explained[r] || selector.unmet()) continue;
    const Side side = selector.room(r, Side::kMax) < selector.room(r, Side::kMin) ? Side::kMax : Side::kMin;
    warnings.push_back(join("setpoint leaves only ", selector.room(r, side), " to ", name_of(limit.side(side)),
                            ", an input that an unstable mode or an integrator needs. With so little in reserve, a "
                            "small disturbance can lose the plant"));
  }
  for (const auto& [r, side] : limits.touches()) {
    const Limit& limit = problem.limits[r];
    if (explained[r] || limit.on_inputs || limit.softness > 0 || selector.unmet()) continue;
    warnings.push_back(join(field_of(limit.kind), ": the target lies on ", name_of(limit.side(side)),
                            ", so noise may make samples INFEASIBLE. Make that limit soft, or move the setpoint"));
  }
}

void warn_of_inputs(const Problem& problem, Warnings& warnings) {
  for (int j = 0; j < problem.m; ++j) {
    if (!problem.plant.model.B.col(j).isZero(0)) continue;
    warnings.push_back(join(problem.layout.is_transfer() ? "model.transfer" : "model.B", " has only zeros for ",
                            problem.plant.names.input[j], ", so that input has no effect"));
  }
}

}  // namespace

Warnings find_warnings(const Problem& problem, const FilterDesign* filter, TargetSelector& selector,
                       const TargetLimits& limits) {
  Warnings warnings;
  warn_of_setpoint(problem, selector, warnings);
  warn_of_free_outputs(problem, warnings);
  warn_of_limits(problem, selector, limits, warnings);
  warn_of_inputs(problem, warnings);
  if (problem.plant.estimator && filter->drifts < problem.p) {
    warnings.emplace_back(
        "estimator has fewer drifts than the plant has outputs, so a wrong model or an unmeasured load can leave an "
        "offset");
  }
  return warnings;
}

}  // namespace clqr::core
