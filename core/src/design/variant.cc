#include "design/variant.h"

#include <cmath>

#include "design/names.h"

namespace clqr::core {
namespace {

// A side that stands for no limit lies this many of the input's largest moves from the operating point.
constexpr double kFarMoves = 1e9;

// A lost mode shows in a quantity if it makes up more than this share of it, in balanced units.
constexpr double kShows = 1e-9;

void set_role(Plant& plant, Index j, Role role) {
  double& min = plant.limits.input.min(j);
  double& max = plant.limits.input.max(j);
  const double usual = plant.operating_point.input(j);
  if (role == Role::kPinned) min = max = std::clamp(usual, min, max);
  if (role != Role::kOneWay) return;
  const double far = kFarMoves * std::min(-plant.limits.input_rate.min(j), plant.limits.input_rate.max(j));
  if (std::isinf(min)) min = std::min(usual, max) - far;
  if (std::isinf(max)) max = std::max(usual, min) + far;
}

// Also lifts the setpoints and limits that nothing could keep.
void freeze_lost_modes(Plant& plant, const Vector& units, Variant& variant) {
  const LostModes& lost = variant.lost;
  const Matrix directions = (units.cwiseInverse().asDiagonal() * lost.right).colwise().normalized();
  const auto lift_if_lost = [&](const Eigen::RowVectorXd& row, Bounds& bounds, Index i) {
    const Eigen::RowVectorXd balanced = row.cwiseProduct(units.transpose());
    if (!((balanced * directions).norm() > kShows * balanced.norm())) return false;
    bounds.min(i) = -kInfinity;
    bounds.max(i) = kInfinity;
    return true;
  };
  Model& model = plant.model;
  for (Index i = 0; i < units.size(); ++i)
    lift_if_lost(Eigen::RowVectorXd::Unit(units.size(), i), plant.limits.state, i);
  for (LinearLimit& group : plant.limits.linear) {
    for (Index r = 0; r < group.state.rows(); ++r) lift_if_lost(group.state.row(r), group.bounds, r);
  }
  for (int k = 0; k < model.C.rows(); ++k) {
    if (!lift_if_lost(model.C.row(k), plant.limits.output, k)) continue;
    variant.lost_outputs.push_back(k);
    plant.setpoint[k].reset();
  }
  model.A -= lost.right * Matrix(lost.left.transpose() * model.A);
  model.B -= lost.right * Matrix(lost.left.transpose() * model.B);
  model.Bd -= lost.right * Matrix(lost.left.transpose() * model.Bd);
}

}  // namespace

std::size_t Variant::bytes() const {
  const std::size_t own = sizeof(*this) + bytes_of(lost.left, lost.right);
  return problem ? own + problem->bytes() + problem->shared_bytes() + problem->regimes->bytes() : own;
}

VariantStore::VariantStore(std::shared_ptr<const Problem> base)
    : LawStore(base->preparing_time, base->bytes() + base->shared_bytes()), base_(std::move(base)) {}

std::shared_ptr<const Variant> VariantStore::make(const VariantKey& key, Clock::time_point deadline) {
  Plant plant = base_->plant;
  std::vector<Index> free;
  std::set<Index> pinned;
  std::vector<Index> one_way;
  for (Index j = 0; j < base_->m; ++j) {
    set_role(plant, j, key[j]);
    if (key[j] == Role::kPinned) pinned.insert(j);
    if (key[j] == Role::kOneWay) one_way.push_back(j);
    if (plant.limits.input.min(j) < plant.limits.input.max(j)) free.push_back(j);
  }
  const std::string cause = join("with ", listed(plant.names.input, pinned), " held, ");

  Variant variant;
  const Vector units = base_->steady.units.head(base_->n);
  variant.lost = find_lost_modes(plant.model.A, plant.model.B(Eigen::indexing::all, free), units, deadline);
  if (variant.lost.count() > 0) {
    freeze_lost_modes(plant, units, variant);
    const std::string outputs = listed(plant.names.output, {variant.lost_outputs.begin(), variant.lost_outputs.end()});
    variant.fault = join(cause, "the plant cannot be stabilised: no free input can bring ",
                         outputs.empty() ? "its states" : outputs, " to rest",
                         free.empty() ? "" : "; the free inputs control what they can");
  }
  try {
    variant.problem = prepare_whole(std::move(plant), base_->layout, one_way, deadline);
  } catch (const PlantError& error) {
    if (variant.fault.empty()) variant.fault = join(cause, "no law can be factored (", error.what(), ")");
  }
  return std::make_shared<const Variant>(std::move(variant));
}

}  // namespace clqr::core
