#include "messages/plant.h"

#include <algorithm>
#include <limits>

#include "base/refusal.h"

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

core::Model to_model(const v1::Model& message, std::size_t max_dimension) {
  const auto read = [&](const v1::Matrix& matrix, const std::string& field) {
    check_size(matrix.rows(), max_dimension, field, "rows");
    check_size(matrix.columns(), max_dimension, field, "columns");
    return to_matrix(matrix, field);
  };
  return {.time = to_time_base(message.time()),
          .sample_time = message.has_sample_time() ? std::optional(message.sample_time()) : std::nullopt,
          .A = read(message.a(), "model.A"),
          .B = read(message.b(), "model.B"),
          .C = read(message.c(), "model.C"),
          .Bd = read(message.bd(), "model.Bd")};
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
  plant.names = {{names.state().begin(), names.state().end()},
                 {names.input().begin(), names.input().end()},
                 {names.output().begin(), names.output().end()}};
  plant.operating_point = {to_vector(message.operating_point().state()), to_vector(message.operating_point().input())};
  plant.cost = {to_matrix(cost.q(), "cost.Q"), to_matrix(cost.r(), "cost.R"), to_matrix(cost.output(), "cost.output"),
                to_matrix(cost.move(), "cost.move"), to_matrix(cost.cross(), "cost.cross")};
  plant.limits = to_limits(message.limits(), max_dimension);
  to_core(message.setpoint(), plant.setpoint);
  plant.target = to_target_options(message.target());
  if (message.has_offset_free()) plant.offset_free = message.offset_free();
  plant.solver.method = to_core(message.solver().method(), "solver.method").value_or(core::Method::kAuto);
  if (message.solver().has_time_limit()) plant.solver.time_limit = message.solver().time_limit();
  return plant;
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
  if (model.Bd.size() > 0) write_matrix(model.Bd, *discrete.mutable_bd());
  write_matrix(design.P(), *message.mutable_p());
  write_matrix(design.K(), *message.mutable_k());
  for (const std::complex<double>& pole : design.poles()) {
    v1::Pole& added = *message.add_poles();
    added.set_real(pole.real());
    added.set_imaginary(pole.imag());
  }
  message.set_remembers_input(design.remembers_input());
  return message;
}

}  // namespace clqr::server
