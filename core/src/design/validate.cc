#include "design/validate.h"

#include <cmath>

#include "design/names.h"
#include "design/refuse.h"
#include "design/validate_model.h"
#include "design/weights.h"
#include "design/wide_matrix.h"
#include "kernels/storage.h"

namespace clqr::core {
namespace {

void complete_weight(std::string_view field, Matrix& weight, const Size& size) {
  complete(field, weight, size, size);
  for (Index i = 0; i < weight.rows(); ++i) {
    for (Index j = 0; j < i; ++j) {
      const double scale = std::sqrt(std::abs(weight(i, i))) * std::sqrt(std::abs(weight(j, j)));
      if (std::abs(weight(i, j) - weight(j, i)) > kWeightRounding * std::max(scale, std::abs(weight(i, j)))) {
        refuse(field, " is not symmetric: row ", i + 1, ", column ", j + 1, " holds ", weight(i, j), ", but row ",
               j + 1, ", column ", i + 1, " holds ", weight(j, i));
      }
      weight(i, j) = weight(j, i) = weight(i, j) / 2 + weight(j, i) / 2;
    }
  }
}

void require_semidefinite(std::string_view field, Matrix& weight, const Size& size) {
  if (make_semidefinite(weight)) return;
  refuse(field, " is not positive semidefinite: it would reward some errors in ",
         listed(size.names, least_weighted(weight)));
}

// Only the sum of the weights must be semidefinite, so one may make up for another.
void check_joint_weight(Cost& cost, const Matrix& C, const Size& states, const Size& inputs, const Size& outputs) {
  const bool each_semidefinite = make_semidefinite(cost.Q) && make_semidefinite(cost.output);
  const Index n = states.count;
  const Index m = inputs.count;
  Matrix joint(n + m, n + m);
  joint << cost.Q + C.transpose() * cost.output * C, cost.cross, cost.cross.transpose(), cost.R;
  if (n == 0) require_semidefinite("cost.output", cost.output, outputs);
  if (each_semidefinite && joint.allFinite() && cost.cross.isZero(0)) return;

  if (Matrix mended = joint; make_semidefinite(mended)) {
    const Matrix change = mended - joint;
    cost.Q += symmetric(Matrix(change.topLeftCorner(n, n)));
    cost.cross += change.topRightCorner(n, m);
    cost.R += change.bottomRightCorner(m, m);
    return;
  }
  require_semidefinite("cost.Q", cost.Q, states);
  require_semidefinite("cost.output", cost.output, outputs);
  if (!joint.allFinite()) refuse("cost.output is too large: C'WC overflows");
  std::vector<std::string> names(states.names.begin(), states.names.end());
  names.insert(names.end(), inputs.names.begin(), inputs.names.end());
  refuse("cost.cross is too large: the joint weight [Q N; N' R] is not positive semidefinite in ",
         listed(names, least_weighted(joint)));
}

void check_cost(Cost& cost, const Matrix& C, const Size& states, const Size& inputs, const Size& outputs) {
  complete_weight("cost.Q", cost.Q, states);
  complete_weight("cost.R", cost.R, inputs);
  complete_weight("cost.output", cost.output, outputs);
  complete_weight("cost.move", cost.move, inputs);
  complete("cost.cross", cost.cross, states, inputs);

  require_semidefinite("cost.R", cost.R, inputs);
  require_semidefinite("cost.move", cost.move, inputs);
  check_joint_weight(cost, C, states, inputs, outputs);
  if (const Matrix both = cost.R + cost.move; !is_definite(both)) {
    refuse("cost.R is not positive definite, even with cost.move added: give ",
           listed(inputs.names, least_weighted(both)), " a weight in one of them");
  }
}

// What a limit whose min equals its max is taken to mean.
enum class Equal { kFault, kConstant, kAllowed };

void check_bounds(const std::string& field, Bounds& bounds, const Size& size, Equal equal) {
  complete(field + ".min", bounds.min, size, -kInfinity);
  complete(field + ".max", bounds.max, size, kInfinity);
  complete(field + ".soft", bounds.soft, size, kInfinity);
  for (Index i = 0; i < size.count; ++i) {
    if (bounds.min(i) <= -kNoLimit) bounds.min(i) = -kInfinity;
    if (bounds.max(i) >= kNoLimit) bounds.max(i) = kInfinity;
    const bool pinned = bounds.min(i) == bounds.max(i) && std::isfinite(bounds.min(i));
    if (pinned && equal == Equal::kConstant) {
      refuse(field, ": entry ", i + 1, " has min ", bounds.min(i), " and max ", bounds.max(i),
             ", but min must be below max. If ", size.names[i], " is a constant, take it out of the states and give ",
             "it a column of model.Bd. To steer it to that value, use a setpoint");
    }
    if (!(bounds.min(i) < bounds.max(i)) && !(pinned && equal == Equal::kAllowed)) {
      refuse(field, ": entry ", i + 1, " has min ", bounds.min(i), " and max ", bounds.max(i),
             ", but min must be below max");
    }
    if (!(bounds.soft(i) > 0 && std::isfinite(1 / bounds.soft(i)))) {
      refuse(field, ".soft: entry ", i + 1, " is ", bounds.soft(i), ", but must be positive");
    }
  }
}

void check_hard_bounds(const std::string& field, Bounds& bounds, const Size& size) {
  check_bounds(field, bounds, size, Equal::kAllowed);
  if (bounds.soft.array().isFinite().any()) refuse(field, ".soft is not allowed: limits on inputs are always hard");
}

void check_linear(Index index, LinearLimit& limit, const Size& states, const Size& inputs) {
  const std::string field = join("limits.linear[", index, "]");
  const bool on_states = limit.state.size() != 0;
  if (!on_states && limit.input.size() == 0) refuse(field, " needs a state matrix, an input matrix or both");
  const Index count = on_states ? limit.state.rows() : limit.input.rows();
  const Size rows{count, join("its ", on_states ? "state" : "input", " matrix has ", counted(count, "row"))};
  complete(field + ".state", limit.state, rows, states);
  complete(field + ".input", limit.input, rows, inputs);
  check_bounds(field, limit.bounds, rows, Equal::kFault);
  for (Index i = 0; i < count; ++i) {
    if (limit.state.row(i).isZero(0) && limit.input.row(i).isZero(0)) refuse(field, ": row ", i + 1, " is all zeros");
  }
  if (limit.name.empty()) limit.name = join("linear", index + 1);
}

void check_limits(Limits& limits, const Size& states, const Size& inputs, const Size& outputs) {
  check_bounds("limits.state", limits.state, states, Equal::kConstant);
  check_hard_bounds("limits.input", limits.input, inputs);
  check_hard_bounds("limits.input_rate", limits.input_rate, inputs);
  check_bounds("limits.output", limits.output, outputs, Equal::kConstant);
  for (Index i = 0; i < inputs.count; ++i) {
    if (limits.input_rate.min(i) == 0 && limits.input_rate.max(i) == 0) {
      refuse("limits.input_rate: entry ", i + 1, " has min 0 and max 0, so ", inputs.names[i], " could never move. A ",
             "constant input is a disturbance: move its column of model.B to model.Bd. To hold it at a known value, ",
             "give it an equal min and max in limits.input instead");
    }
    if (!(limits.input_rate.min(i) < 0 && limits.input_rate.max(i) > 0)) {
      refuse("limits.input_rate: entry ", i + 1, " must have 0 strictly inside, or the input could never rest");
    }
  }
  for (Index i = 0; i < std::ssize(limits.linear); ++i) check_linear(i, limits.linear[i], states, inputs);
}

void check_target(Plant& plant, const Size& outputs) {
  if (plant.setpoint.empty())
    plant.setpoint.assign(plant.operating_point.output.begin(), plant.operating_point.output.end());
  require_size("setpoint", std::ssize(plant.setpoint), "value", outputs);
  for (const auto& value : plant.setpoint) {
    if (value && !std::isfinite(*value)) refuse("setpoint holds ", *value, "; each number must be finite");
  }
  TargetOptions& target = plant.target;
  if (target.rank.empty()) target.rank.assign(outputs.count, 1);
  require_size("target.rank", std::ssize(target.rank), "value", outputs);
  if (std::ranges::min(target.rank) < 1) refuse("target.rank must hold whole numbers from 1");
  if (target.weight.size() != 0) {
    require_size("target.weight", target.weight.size(), "value", outputs);
    if (!target.weight.allFinite() || target.weight.minCoeff() <= 0) refuse("target.weight must hold positive numbers");
  }
  if (!(target.margin >= 0 && target.margin < 0.5)) {
    refuse("target.margin is ", target.margin, ", but must lie between 0 and 0.5, as a fraction of a limit's span");
  }
}

// The states of a transfer model are the service's own, so nothing may refer to them.
void refuse_keys_on_states(const Plant& plant) {
  const auto refuse_if = [](bool given, std::string_view field, std::string_view instead) {
    if (given) refuse(field, " needs a state-space model, as a transfer model has no states of its own. Use ", instead);
  };
  const Bounds& bounds = plant.limits.state;
  refuse_if(!plant.names.state.empty(), "names.state", "names.output");
  refuse_if(plant.operating_point.state.size() != 0, "operating_point.state", "operating_point.output");
  refuse_if(plant.cost.Q.size() != 0, "cost.Q", "cost.output");
  refuse_if(plant.cost.cross.size() != 0, "cost.cross", "cost.output and cost.R");
  refuse_if(bounds.min.size() + bounds.max.size() + bounds.soft.size() != 0, "limits.state", "limits.output");
  refuse_if(plant.estimator->state_noise.size() != 0, "estimator.state_noise", "estimator.input_drift");
  for (Index i = 0; const LinearLimit& limit : plant.limits.linear) {
    refuse_if(limit.state.size() != 0, join("limits.linear[", i++, "].state"), "a further output, and limit that");
  }
}

void check_operating_point(OperatingPoint& point, const Matrix& C, const ModelSizes& sizes) {
  const auto check = [](std::string_view field, Vector& values, const Size& size) {
    complete(field, values, size, 0);
    if (!values.allFinite()) refuse(field, " must be finite");
  };
  check("operating_point.state", point.state, sizes.states);
  check("operating_point.input", point.input, sizes.inputs);
  check("operating_point.disturbance", point.disturbance, sizes.disturbances);
  if (point.output.size() == 0) {
    point.output = C * point.state;
  } else {
    check("operating_point.output", point.output, sizes.outputs);
  }
}

void check_estimator(Plant& plant, const ModelSizes& sizes) {
  if (plant.offset_free) {
    refuse("offset_free is for a measured state, and cannot stand beside ",
           plant.model.transfer.empty() ? "estimator" : "model.transfer",
           ". Leave it out: the estimator's drifts remove the offset");
  }
  EstimatorOptions& options = *plant.estimator;
  spread_amounts("estimator.output_noise", options.output_noise, sizes.outputs);
  spread_amounts("estimator.output_drift", options.output_drift, sizes.outputs);
  spread_amounts("estimator.input_drift", options.input_drift, sizes.inputs);
  spread_amounts("estimator.state_noise", options.state_noise, sizes.states);
  for (Index k = 0; k < options.output_noise.size(); ++k) {
    if (std::isnormal(std::pow(options.output_noise(k), 2))) continue;
    refuse("estimator.output_noise: entry ", k + 1, " is ", options.output_noise(k),
           ", but must be positive, and of a sensor's size. For an exact measurement, give a small one");
  }
}

}  // namespace

Plant validated(Plant plant) {
  const bool is_transfer = !plant.model.transfer.empty();
  const bool outputs_are_states = !is_transfer && plant.model.C.size() == 0;
  ModelSizes sizes = check_model(plant.model, kLongestDelay);
  auto& [states, inputs, outputs, disturbances] = sizes;
  if (is_transfer) {
    if (!plant.estimator) plant.estimator.emplace();
    refuse_keys_on_states(plant);
    plant.model.C.resize(outputs.count, 0);
  }

  if (outputs_are_states && plant.names.output.empty()) plant.names.output = plant.names.state;
  complete_names("names.state", plant.names.state, states, "x");
  complete_names("names.input", plant.names.input, inputs, "u");
  complete_names("names.output", plant.names.output, outputs, "y");
  complete_names("names.disturbance", plant.names.disturbance, disturbances, "d");
  states.names = plant.names.state;
  inputs.names = plant.names.input;
  outputs.names = plant.names.output;
  check_operating_point(plant.operating_point, plant.model.C, sizes);
  check_cost(plant.cost, plant.model.C, states, inputs, outputs);
  check_limits(plant.limits, states, inputs, outputs);
  check_target(plant, outputs);
  if (plant.estimator) check_estimator(plant, sizes);
  if (plant.offset_free && !(*plant.offset_free > 0 && *plant.offset_free <= 1)) {
    refuse("offset_free is ", *plant.offset_free, ", but must be above 0 and at most 1; leave it out for no estimate");
  }
  if (!(plant.solver.time_limit > 0 && std::isfinite(plant.solver.time_limit))) {
    refuse("solver.time_limit is ", plant.solver.time_limit, ", but must be a positive number of seconds");
  }
  return plant;
}

}  // namespace clqr::core
