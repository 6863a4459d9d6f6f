#include "client/src/files/whole_model.h"

namespace clqr::inline files {

std::vector<double> difference(std::span<const double> first, std::span<const double> second) {
  std::vector<double> result(first.size());
  for (std::size_t i = 0; i < result.size(); ++i) result[i] = first[i] - second[i];
  return result;
}

WholeModel::WholeModel(const v1::Plant& plant, const v1::Design& design)
    : model_(design.model()),
      point_(design.operating_point()),
      setpoint_(plant.setpoint()),
      state_names_(design.state_names().begin(), design.state_names().end()) {
  if (design.has_operating_point()) return;
  state_names_ = Names(plant).state;
  point_ = plant.operating_point();
  point_.mutable_state()->Resize(static_cast<int>(model_.a().rows()), 0);
  point_.mutable_input()->Resize(static_cast<int>(model_.b().columns()), 0);
  point_.mutable_disturbance()->Resize(static_cast<int>(model_.bd().columns()), 0);
  Vector outputs(model_.c().rows());
  add_product(model_.c(), span_of(point_.state()), outputs);
  point_.mutable_output()->Assign(outputs.begin(), outputs.end());
}

WholeModel::Vector WholeModel::next(std::span<const double> state, std::span<const double> input,
                                    std::span<const double> disturbance) const {
  Vector next(point_.state().begin(), point_.state().end());
  add_product(model_.a(), difference(state, span_of(point_.state())), next);
  add_product(model_.b(), difference(input, span_of(point_.input())), next);
  if (!disturbance.empty()) add_product(model_.bd(), difference(disturbance, span_of(point_.disturbance())), next);
  return next;
}

// With the offset apart, an output that is a state comes out as exactly that.
WholeModel::Vector WholeModel::outputs(std::span<const double> state, std::span<const double> disturbance) const {
  Vector at_point(point_.output_size());
  add_product(model_.c(), span_of(point_.state()), at_point);
  Vector outputs = difference(span_of(point_.output()), at_point);
  add_product(model_.c(), state, outputs);
  if (!disturbance.empty()) add_product(model_.dd(), difference(disturbance, span_of(point_.disturbance())), outputs);
  return outputs;
}

WholeModel::Vector WholeModel::planned_outputs(std::span<const double> state, const v1::Reply& reply) const {
  if (!reply.has_estimate()) return outputs(state);
  Vector outputs(reply.estimate().output().begin(), reply.estimate().output().end());
  add_product(model_.c(), difference(state, span_of(reply.estimate().state())), outputs);
  return outputs;
}

WholeModel::Vector WholeModel::setpoint_in_force(const v1::Setpoint& of_sample) const {
  if (!of_sample.values().empty()) return values_of(of_sample);
  if (!setpoint_.values().empty()) return values_of(setpoint_);
  return {point_.output().begin(), point_.output().end()};
}

}  // namespace clqr::inline files
