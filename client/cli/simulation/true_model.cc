#include "client/cli/simulation/true_model.h"

#include <fmt/format.h>

#include "client/src/files/plant_view.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

v1::Matrix identity(std::uint32_t size) {
  v1::Matrix matrix;
  matrix.set_rows(size);
  matrix.set_columns(size);
  for (std::uint32_t i = 0; i < size * size; ++i) matrix.add_values(i % (size + 1) == 0 ? 1 : 0);
  return matrix;
}

}  // namespace

v1::Design true_design(const client::Client& client, const v1::Session& session, const Scenario& scenario) {
  v1::Design design = session.design();
  if (!scenario.true_model) return design;
  const v1::Model& model = *scenario.true_model;
  const bool is_transfer = !model.transfer().empty();
  if (model.time() == v1::TIME_BASE_DISCRETE && !is_transfer && model.input_delay().empty()) {
    *design.mutable_model()->mutable_a() = model.a();
    *design.mutable_model()->mutable_b() = model.b();
    *design.mutable_model()->mutable_bd() = model.bd();
    return design;
  }

  v1::Plant plant;
  *plant.mutable_model() = model;
  *plant.mutable_operating_point() = session.plant().operating_point();
  const Sizes sizes(plant);
  *plant.mutable_cost()->mutable_r() = identity(sizes.inputs.count);
  if (is_transfer) *plant.mutable_cost()->mutable_output() = identity(sizes.outputs.count);
  if (!is_transfer) *plant.mutable_cost()->mutable_q() = identity(sizes.states.count);
  try {
    return client.validate(plant).design();
  } catch (const client::Error& error) {
    if (error.code() != grpc::StatusCode::INVALID_ARGUMENT) throw;
    throw InputError(fmt::format("true_plant is refused: {}", error.what()));
  }
}

}  // namespace clqr::cli
