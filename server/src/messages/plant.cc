#include "messages/plant.h"

#include <algorithm>
#include <limits>

#include "base/refusal.h"
#include "messages/lists.h"

namespace clqr::server {
namespace {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// A polytope needs several rows for each dimension.
constexpr std::size_t kLinearRowsPerDimension = 10;

void check_size(std::size_t size, std::size_t limit, const std::string& field, const char* unit) {
  if (size <= limit) return;
  throw past_limit(field + " has " + std::to_string(size) + ' ' + unit + ", but may have " + std::to_string(limit),
                   "max-dimension");
}

core::Vector to_vector(const google::protobuf::RepeatedField<double>& values) {
  return Eigen::Map<const core::Vector>(values.data(), values.size());
}

core::Matrix to_matrix(const v1::Matrix& matrix, const std::string& field) {
  const std::uint64_t size = std::uint64_t{matrix.rows()} * matrix.columns();
  if (size != static_cast<std::uint64_t>(matrix.values_size()) || (matrix.rows() == 0) != (matrix.columns() == 0)) {
    throw invalid(field + " is " + std::to_string(matrix.rows()) + " by " + std::to_string(matrix.columns()) +
                  ", but holds " + std::to_string(matrix.values_size()) + " numbers");
  }
  return Eigen::Map<const RowMajor>(matrix.values().data(), matrix.rows(), matrix.columns());
}

core::Bounds to_bounds(const v1::Bounds& bounds) {
  return {to_vector(bounds.min()), to_vector(bounds.max()), to_vector(bounds.soft())};
}

core::TimeBase to_time_base(v1::TimeBase time) {
  if (time == v1::TIME_BASE_DISCRETE) return core::TimeBase::kDiscrete;
  return time == v1::TIME_BASE_CONTINUOUS ? core::TimeBase::kContinuous : core::TimeBase::kUnspecified;
}

core::TimeUnit to_time_unit(v1::TimeUnit unit) {
  if (!v1::TimeUnit_IsValid(unit)) {
    throw invalid("model.time_unit is " + std::to_string(unit) + ", but must be seconds, minutes or hours");
  }
  return unit == v1::TIME_UNIT_UNSPECIFIED ? core::TimeUnit::kSeconds : static_cast<core::TimeUnit>(unit - 1);
}

core::TransferMatrix to_transfer(const google::protobuf::RepeatedPtrField<v1::TransferRow>& rows,
                                 const std::string& field, std::size_t max_dimension) {
  check_size(rows.size(), max_dimension, field, "rows");
  core::TransferMatrix matrix;
  for (const v1::TransferRow& row : rows) {
    check_size(row.entries_size(), max_dimension, field, "columns");
    std::vector<core::Transfer>& entries = matrix.emplace_back();
    for (const v1::Transfer& entry : row.entries()) {
      entries.push_back({entry.has_gain() ? std::optional(entry.gain()) : std::nullopt, to_list(entry.lead()),
                         to_list(entry.lag()), entry.integrating(), to_list(entry.num()), to_list(entry.den()),
                         entry.delay()});
    }
  }
  return matrix;
}

core::Model to_model(const v1::Model& message, std::size_t max_dimension) {
  const auto read = [&](const v1::Matrix& matrix, const std::string& field) {
    check_size(matrix.rows(), max_dimension, field, "rows");
    check_size(matrix.columns(), max_dimension, field, "columns");
    return to_matrix(matrix, field);
  };
  return {
      .time = to_time_base(message.time()),
      .sample_time = message.has_sample_time() ? std::optional(message.sample_time()) : std::nullopt,
      .A = read(message.a(), "model.A"),
      .B = read(message.b(), "model.B"),
      .C = read(message.c(), "model.C"),
      .Bd = read(message.bd(), "model.Bd"),
      .Dd = read(message.dd(), "model.Dd"),
      .input_delay = to_vector(message.input_delay()),
      .time_unit = to_time_unit(message.time_unit()),
      .transfer = to_transfer(message.transfer(), "model.transfer", max_dimension),
      .disturbance_transfer = to_transfer(message.disturbance_transfer(), "model.disturbance_transfer", max_dimension)};
}

core::Limits to_limits(const v1::Limits& message, std::size_t max_dimension) {
  core::Limits limits{to_bounds(message.state()), to_bounds(message.input()), to_bounds(message.input_rate()),
                      to_bounds(message.output())};
  std::size_t rows = 0;
  for (const v1::LinearLimit& linear : message.linear()) {
    const std::string field = "limits.linear[" + std::to_string(limits.linear.size()) + "]";
    rows += std::max(linear.state().rows(), linear.input().rows());
    limits.linear.push_back({linear.name(), to_matrix(linear.state(), field + ".state"),
                             to_matrix(linear.input(), field + ".input"), to_bounds(linear.bounds())});
  }
  check_size(rows, kLinearRowsPerDimension * max_dimension, "limits.linear", "rows");
  return limits;
}

void write_poles(const std::vector<std::complex<double>>& poles,
                 google::protobuf::RepeatedPtrField<v1::Pole>& message) {
  for (const std::complex<double>& pole : poles) {
    v1::Pole& added = *message.Add();
    added.set_real(pole.real());
    added.set_imaginary(pole.imag());
  }
}

core::TargetOptions to_target_options(const v1::TargetOptions& message) {
  core::TargetOptions options{.weight = to_vector(message.weight())};
  for (const std::uint32_t rank : message.rank()) {
    if (rank > std::numeric_limits<int>::max()) throw invalid("target.rank holds a number that is too large");
    options.rank.push_back(static_cast<int>(rank));
  }
  // The core reads a margin of zero as none given.
  if (message.has_margin() && message.margin() == 0) {
    throw invalid("target.margin is 0, but must lie between 0 and 0.5, as a fraction of a limit's span");
  }
  options.margin = message.margin();
  return options;
}

}  // namespace

core::Plant to_core(const v1::Plant& message, std::size_t max_dimension) {
  const v1::Names& names = message.names();
  const v1::Cost& cost = message.cost();
  core::Plant plant;
  plant.model = to_model(message.model(), max_dimension);
  plant.names = {to_list(names.state()), to_list(names.input()), to_list(names.output()), to_list(names.disturbance())};
  const v1::OperatingPoint& point = message.operating_point();
  plant.operating_point = {to_vector(point.state()), to_vector(point.input()), to_vector(point.output()),
                           to_vector(point.disturbance())};
  plant.cost = {to_matrix(cost.q(), "cost.Q"), to_matrix(cost.r(), "cost.R"), to_matrix(cost.output(), "cost.output"),
                to_matrix(cost.move(), "cost.move"), to_matrix(cost.cross(), "cost.cross")};
  plant.limits = to_limits(message.limits(), max_dimension);
  to_core(message.setpoint(), plant.setpoint);
  plant.target = to_target_options(message.target());
  if (message.has_offset_free()) plant.offset_free = message.offset_free();
  plant.solver.method = to_core(message.solver().method(), "solver.method").value_or(core::Method::kAuto);
  if (message.solver().has_time_limit()) plant.solver.time_limit = message.solver().time_limit();
  if (const v1::EstimatorOptions& options = message.estimator(); message.has_estimator()) {
    plant.estimator = {to_vector(options.output_noise()), to_vector(options.output_drift()),
                       to_vector(options.input_drift()), to_vector(options.state_noise())};
  }
  return plant;
}

std::size_t count_states(const core::Model& model, std::size_t max_dimension) {
  try {
    const std::size_t states = core::count_states(model, static_cast<core::Index>(max_dimension));
    check_size(states, max_dimension, "model, with its dead times,", "states");
    return states;
  } catch (const core::PlantError& error) {
    throw invalid(error.what());
  }
}

void to_core(const v1::Setpoint& message, core::Setpoint& setpoint) {
  if (!message.free().empty() && message.free_size() != message.values_size()) {
    throw invalid("setpoint has " + std::to_string(message.values_size()) + " values, but " +
                  std::to_string(message.free_size()) + " flags in free");
  }
  setpoint.assign(message.values().begin(), message.values().end());
  for (int i = 0; i < message.free_size(); ++i) {
    if (message.free(i)) setpoint[i].reset();
  }
}

std::optional<core::Method> to_core(v1::Method method, const char* field) {
  switch (method) {
    case v1::METHOD_UNSPECIFIED:
      return std::nullopt;
    case v1::METHOD_AUTO:
      return core::Method::kAuto;
    case v1::METHOD_AFBS:
      return core::Method::kAfbs;
    default:
      throw invalid(std::string(field) + " is " + std::to_string(method) + ", but must be auto or afbs");
  }
}

void write_matrix(const core::Matrix& matrix, v1::Matrix& message) {
  message.set_rows(matrix.rows());
  message.set_columns(matrix.cols());
  message.mutable_values()->Resize(static_cast<int>(matrix.size()), 0);
  Eigen::Map<RowMajor>(message.mutable_values()->mutable_data(), matrix.rows(), matrix.cols()) = matrix;
}

v1::Design to_message(const core::Design& design) {
  v1::Design message;
  const core::Model& model = design.model();
  v1::Model& discrete = *message.mutable_model();
  discrete.set_time(v1::TIME_BASE_DISCRETE);
  if (model.sample_time) discrete.set_sample_time(*model.sample_time);
  write_matrix(model.A, *discrete.mutable_a());
  write_matrix(model.B, *discrete.mutable_b());
  write_matrix(model.C, *discrete.mutable_c());
  discrete.set_time_unit(v1::TIME_UNIT_SECONDS);
  if (model.Bd.size() > 0) write_matrix(model.Bd, *discrete.mutable_bd());
  if (model.Dd.size() > 0) write_matrix(model.Dd, *discrete.mutable_dd());
  write_matrix(design.P(), *message.mutable_p());
  write_matrix(design.K(), *message.mutable_k());
  write_poles(design.poles(), *message.mutable_poles());
  message.set_remembers_input(design.remembers_input());

  v1::OperatingPoint& point = *message.mutable_operating_point();
  write_list(design.operating_point().state, *point.mutable_state());
  write_list(design.operating_point().input, *point.mutable_input());
  write_list(design.operating_point().output, *point.mutable_output());
  write_list(design.operating_point().disturbance, *point.mutable_disturbance());
  write_list(design.state_names(), *message.mutable_state_names());
  message.set_past_states(design.past_states());
  if (const core::Filter* filter = design.filter()) {
    v1::Filter& part = *message.mutable_filter();
    write_matrix(filter->gain, *part.mutable_gain());
    write_matrix(filter->rest, *part.mutable_rest());
    write_matrix(filter->alignment, *part.mutable_alignment());
    write_poles(filter->poles, *part.mutable_poles());
    write_list(filter->largest_error, *part.mutable_largest_error());
  }
  return message;
}

}  // namespace clqr::server
