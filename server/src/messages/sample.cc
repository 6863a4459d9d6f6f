#include "messages/sample.h"

#include <algorithm>

#include "messages/lists.h"
#include "messages/plant.h"

namespace clqr::server {
namespace {

using Numbers = google::protobuf::RepeatedField<double>;

static_assert(static_cast<int>(core::Status::kInvalidSample) + 1 == v1::STATUS_INVALID_SAMPLE);
static_assert(static_cast<int>(core::LimitKind::kLinear) + 1 == v1::LIMIT_KIND_LINEAR);

// Each thread keeps its message from one reply to the next, unless a long plan has made it larger than this.
constexpr std::size_t kKeptBytes = 1 << 20;

std::span<const double> view(const Numbers& numbers) { return {numbers.data(), static_cast<size_t>(numbers.size())}; }

core::SampleBounds view(const v1::SampleBounds& bounds) { return {view(bounds.min()), view(bounds.max())}; }

std::span<const bool> view(const google::protobuf::RepeatedField<bool>& flags) {
  return {flags.data(), static_cast<std::size_t>(flags.size())};
}

core::Table view(const v1::Table& table) { return {view(table.values()), table.columns()}; }

core::PreviewBounds view(const v1::PreviewBounds& bounds) { return {view(bounds.min()), view(bounds.max())}; }

core::Preview view(const v1::Preview& preview) {
  const v1::PreviewLimits& limits = preview.limits();
  return {view(preview.setpoint()),
          view(preview.setpoint().free()),
          view(preview.disturbance()),
          {view(limits.state()), view(limits.input()), view(limits.input_rate()), view(limits.output())},
          view(preview.state()),
          view(preview.input())};
}

void write_steps(std::span<const double> numbers, std::size_t steps, std::size_t width, v1::Matrix& message) {
  message.set_rows(steps);
  message.set_columns(width);
  write_list(numbers.first(steps * width), *message.mutable_values());
}

void write_limit(const core::LimitSide& limit, v1::LimitSide& message) {
  message.set_kind(to_message(limit.kind));
  message.set_index(limit.index);
  message.mutable_name()->assign(limit.name);
  message.set_side(limit.side == core::Side::kMin ? v1::SIDE_MIN : v1::SIDE_MAX);
}

void write_plan(const core::Reply& reply, const v1::Sample& sample, v1::Reply& message) {
  const std::size_t planned = reply.inputs.size() / reply.input.size();
  const std::size_t steps = sample.has_plan_steps() ? std::min<std::size_t>(sample.plan_steps(), planned) : planned;
  if (steps == 0) {
    message.clear_inputs();
    message.clear_states();
    message.clear_outputs();
    return;
  }
  write_steps(reply.inputs, steps, reply.input.size(), *message.mutable_inputs());
  write_steps(reply.states, steps + 1, reply.estimate.state.size(), *message.mutable_states());
  write_steps(reply.outputs, steps + 1, reply.estimate.output.size(), *message.mutable_outputs());
}

void write_estimate(const core::Estimate& estimate, v1::Estimate& message) {
  write_list(estimate.state, *message.mutable_state());
  write_list(estimate.output, *message.mutable_output());
  write_list(estimate.input_drift, *message.mutable_input_drift());
  write_list(estimate.output_drift, *message.mutable_output_drift());
  write_list(estimate.prediction_error, *message.mutable_prediction_error());
  write_list(estimate.ignored, *message.mutable_ignored());
}

void write_law(const core::Law& law, v1::Law& message) {
  write_matrix(*law.K, *message.mutable_k());
  message.clear_held();
  for (const core::LimitSide& limit : law.held) write_limit(limit, *message.add_held());
}

void write_violation(const core::Violation& violation, v1::Violation& message) {
  write_limit(violation.limit, *message.mutable_limit());
  message.set_step(violation.step);
  message.set_amount(violation.amount);
  message.set_first_step(violation.first_step);
  message.set_last_step(violation.last_step);
}

void stamp_and_encode(v1::Reply& message, const v1::Sample& sample, std::uint64_t revision, std::string& bytes) {
  message.set_revision(revision);
  message.clear_sequence();
  if (sample.has_sequence()) message.set_sequence(sample.sequence());
  message.SerializeToString(&bytes);
}

}  // namespace

core::Sample to_core(const v1::Sample& message, std::uint32_t filter_id, SampleParts& parts) {
  const v1::SampleLimits& limits = message.limits();
  const bool predicts = message.prediction().filter_id() == filter_id;
  to_core(message.setpoint(), parts.setpoint);
  if (message.has_preview()) parts.preview = view(message.preview());
  return {.state = view(message.state()),
          .previous_input = view(message.previous_input()),
          .setpoint = parts.setpoint,
          .disturbance = view(message.disturbance()),
          .method = to_core(message.method(), "method"),
          .time_limit = message.has_time_limit() ? std::optional(message.time_limit()) : std::nullopt,
          .cold = message.cold(),
          .with_law = message.with_law(),
          .output = view(message.output()),
          .manual = view(message.manual()),
          .limits = {view(limits.state()), view(limits.input()), view(limits.input_rate()), view(limits.output())},
          .prediction = predicts ? view(message.prediction().values()) : std::span<const double>(),
          .preview = message.has_preview() ? &parts.preview : nullptr};
}

void write_target(const core::Target& target, v1::Target& message) {
  message.Clear();
  write_list(target.state, *message.mutable_state());
  write_list(target.input, *message.mutable_input());
  write_list(target.output, *message.mutable_output());
  message.set_reached(target.reached);
  for (const core::LimitSide& limit : target.limited_by) write_limit(limit, *message.add_limited_by());
}

void encode_reply(const core::Reply& reply, const v1::Sample& sample, std::uint64_t revision, std::string& bytes) {
  // Clear would free the inner messages, so every field is overwritten instead.
  thread_local v1::Reply message;
  message.set_status(static_cast<v1::Status>(static_cast<int>(reply.status) + 1));
  message.set_message(reply.message);
  write_list(reply.input, *message.mutable_input());
  message.set_horizon(reply.horizon);
  write_plan(reply, sample, message);
  write_target(reply.target, *message.mutable_target());
  write_estimate(reply.estimate, *message.mutable_estimate());
  message.clear_violations();
  for (const core::Violation& violation : reply.violations) write_violation(violation, *message.add_violations());
  message.set_cost(reply.cost);
  message.set_iterations(reply.iterations);
  message.set_warm(reply.warm);
  message.set_solve_seconds(reply.solve_seconds);
  message.set_unrecoverable(reply.unrecoverable);
  if (sample.with_law() && reply.law.K != nullptr) {
    write_law(reply.law, *message.mutable_law());
  } else {
    message.clear_law();
  }
  stamp_and_encode(message, sample, revision, bytes);
  if (bytes.size() > kKeptBytes) message = v1::Reply();
}

void encode_invalid(const std::string& reason, const v1::Sample& sample, std::uint64_t revision, std::string& bytes) {
  v1::Reply message;
  message.set_status(v1::STATUS_INVALID_SAMPLE);
  message.set_message(reason);
  stamp_and_encode(message, sample, revision, bytes);
}

}  // namespace clqr::server
