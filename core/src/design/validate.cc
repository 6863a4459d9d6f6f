#include "design/validate.h"

#include <cmath>
#include <set>
#include <span>

#include "design/names.h"
#include "design/refuse.h"
#include "design/weights.h"
#include "design/wide_matrix.h"
#include "kernels/storage.h"

namespace clqr::core {
namespace {

// Other solvers' users write "no limit" as 1e20 or 1e30.
constexpr double kNoLimit = 1e20;

// The size that a field must have, and the reason, as in "model.A has 4 states".
struct Size {
  Index count;
  std::string reason;
  std::span<const std::string> names;  // Of the entries, once they are checked.
};

std::string counted(Index count, std::string_view noun) { return join(count, " ", noun, count == 1 ? "" : "s"); }

void require_size(std::string_view field, Index actual, std::string_view noun, const Size& size) {
  if (actual != size.count) refuse(field, " has ", counted(actual, noun), ", but ", size.reason);
}

void require_finite(std::string_view field, const Matrix& matrix) {
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (Index j = 0; j < matrix.cols(); ++j) {
      if (!std::isfinite(matrix(i, j))) {
        refuse(field, " holds ", matrix(i, j), " in row ", i + 1, ", column ", j + 1, "; each number must be finite");
      }
    }
  }
}

void complete(std::string_view field, Matrix& matrix, const Size& rows, const Size& columns) {
  if (matrix.size() == 0) matrix.setZero(rows.count, columns.count);
  require_size(field, matrix.rows(), "row", rows);
  require_size(field, matrix.cols(), "column", columns);
  require_finite(field, matrix);
}

void complete(std::string_view field, Vector& vector, const Size& size, double absent) {
  if (vector.size() == 0) vector.setConstant(size.count, absent);
  require_size(field, vector.size(), "value", size);
  if (vector.hasNaN()) refuse(field, " holds a value that is not a number");
}

void complete_names(std::string_view field, std::vector<std::string>& names, const Size& size, std::string_view stem) {
  if (names.empty()) {
    for (Index i = 0; i < size.count; ++i) names.push_back(join(stem, i + 1));
  }
  require_size(field, std::ssize(names), "name", size);
  std::set<std::string_view> seen;
  for (const std::string& name : names) {
    if (name.empty()) refuse(field, " holds an empty name");
    if (!seen.insert(name).second) refuse(field, " holds \"", name, "\" twice");
  }
}

void check_model(Model& model) {
  if (model.time == TimeBase::kUnspecified) refuse("model.time is missing; set it to continuous or discrete");
  if (model.time == TimeBase::kContinuous && !model.sample_time) {
    refuse("model.sample_time is missing; a continuous model needs it, in seconds");
  }
  if (model.sample_time && !(*model.sample_time > 0 && std::isfinite(*model.sample_time))) {
    refuse("model.sample_time is ", *model.sample_time, ", but must be a positive number of seconds");
  }
  if (model.A.size() == 0) refuse("model.A is missing");
  if (model.B.size() == 0) refuse("model.B is missing");
  const Index n = model.A.rows();
  if (model.A.cols() != n) {
    refuse("model.A has ", counted(n, "row"), " and ", counted(model.A.cols(), "column"), ", but must be square");
  }
  const Size states{n, "model.A has " + counted(n, "state")};
  if (model.C.size() == 0) model.C.setIdentity(n, n);
  require_finite("model.A", model.A);
  complete("model.B", model.B, states, {model.B.cols()});
  complete("model.C", model.C, {model.C.rows()}, states);
  complete("model.Bd", model.Bd, states, {model.Bd.size() == 0 ? 0 : model.Bd.cols()});
}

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
  if (plant.setpoint.empty()) {
    const Vector rest = plant.model.C * plant.operating_point.state;
    plant.setpoint.assign(rest.begin(), rest.end());
  }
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

}  // namespace

Plant validated(Plant plant) {
  const bool outputs_are_states = plant.model.C.size() == 0;
  check_model(plant.model);
  const Model& model = plant.model;
  Size states{model.A.rows(), "model.A has " + counted(model.A.rows(), "state")};
  Size inputs{model.B.cols(), "model.B has " + counted(model.B.cols(), "input")};
  Size outputs{model.C.rows(), "the model has " + counted(model.C.rows(), "output")};

  if (outputs_are_states && plant.names.output.empty()) plant.names.output = plant.names.state;
  complete_names("names.state", plant.names.state, states, "x");
  complete_names("names.input", plant.names.input, inputs, "u");
  complete_names("names.output", plant.names.output, outputs, "y");
  states.names = plant.names.state;
  inputs.names = plant.names.input;
  outputs.names = plant.names.output;
  complete("operating_point.state", plant.operating_point.state, states, 0);
  complete("operating_point.input", plant.operating_point.input, inputs, 0);
  if (!plant.operating_point.state.allFinite()) refuse("operating_point.state must be finite");
  if (!plant.operating_point.input.allFinite()) refuse("operating_point.input must be finite");
  check_cost(plant.cost, model.C, states, inputs, outputs);
  check_limits(plant.limits, states, inputs, outputs);
  check_target(plant, outputs);
  if (plant.offset_free && !(*plant.offset_free > 0 && *plant.offset_free <= 1)) {
    refuse("offset_free is ", *plant.offset_free, ", but must be above 0 and at most 1; leave it out for no estimate");
  }
  if (!(plant.solver.time_limit > 0 && std::isfinite(plant.solver.time_limit))) {
    refuse("solver.time_limit is ", plant.solver.time_limit, ", but must be a positive number of seconds");
  }
  return plant;
}

}  // namespace clqr::core
