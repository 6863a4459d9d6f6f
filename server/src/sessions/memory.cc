#include "sessions/memory.h"

#include "messages/lists.h"
#include "messages/sample.h"

namespace clqr::server {

store::v1::Memory to_stored(const core::Memory& learnt) {
  store::v1::Memory memory;
  write_list(learnt.disturbance_estimate, *memory.mutable_disturbance_estimate());
  for (const auto& [kind, index, step, value] : learnt.multipliers) {
    store::v1::Memory::Multiplier& multiplier = *memory.add_multipliers();
    multiplier.set_kind(to_message(kind));
    multiplier.set_index(index);
    multiplier.set_step(step);
    multiplier.set_value(value);
  }
  memory.set_keeps_reserve(learnt.keeps_reserve);
  if (learnt.estimate.input.empty()) return memory;

  store::v1::Memory::Estimate& estimate = *memory.mutable_estimate();
  write_list(learnt.estimate.layout, *estimate.mutable_layout());
  write_list(learnt.estimate.state, *estimate.mutable_state());
  write_list(learnt.estimate.input_drift, *estimate.mutable_input_drift());
  write_list(learnt.estimate.output_drift, *estimate.mutable_output_drift());
  write_list(learnt.estimate.input, *estimate.mutable_input());
  write_list(learnt.estimate.disturbance, *estimate.mutable_disturbance());
  write_list(learnt.estimate.output, *estimate.mutable_output());
  write_list(learnt.estimate.wild_runs, *estimate.mutable_wild_runs());
  write_list(learnt.estimate.covariance, *estimate.mutable_covariance());
  for (const std::vector<double>& line : learnt.estimate.past) write_list(line, *estimate.add_past()->mutable_values());
  return memory;
}

core::Memory from_stored(const store::v1::Memory& memory) {
  const store::v1::Memory::Estimate& estimate = memory.estimate();
  core::Memory learnt{.disturbance_estimate = to_list(memory.disturbance_estimate()),
                      .keeps_reserve = memory.keeps_reserve(),
                      .estimate = {.layout = to_list(estimate.layout()),
                                   .state = to_list(estimate.state()),
                                   .input_drift = to_list(estimate.input_drift()),
                                   .output_drift = to_list(estimate.output_drift()),
                                   .input = to_list(estimate.input()),
                                   .disturbance = to_list(estimate.disturbance()),
                                   .output = to_list(estimate.output()),
                                   .wild_runs = to_list(estimate.wild_runs()),
                                   .covariance = to_list(estimate.covariance())}};
  for (const store::v1::Memory::Multiplier& multiplier : memory.multipliers()) {
    learnt.multipliers.push_back(
        {to_core(multiplier.kind()), multiplier.index(), multiplier.step(), multiplier.value()});
  }
  for (const auto& line : estimate.past()) learnt.estimate.past.push_back(to_list(line.values()));
  return learnt;
}

}  // namespace clqr::server
