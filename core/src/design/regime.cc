#include "design/regime.h"

#include "design/roots.h"
#include "design/weights.h"

namespace clqr::core {
namespace {

// The share of its diagonal that is added to the steady cost, so that rounding cannot make it singular.
constexpr double kSteadyRounding = 1e-14;

bool is_semidefinite(const LqProblem& lq) {
  Matrix joint(lq.Q.rows() + lq.R.rows(), lq.Q.rows() + lq.R.rows());
  joint << lq.Q, lq.N, lq.N.transpose(), lq.R;
  for (Index i = 0; i < joint.rows(); ++i) {
    joint(i, i) = joint.col(i).isZero(0) ? 1 : joint(i, i) * (1 + kWeightRounding);
  }
  return inverse_root(joint).allFinite();
}

SteadyCost find_steady_cost(const Recipe& recipe, const Factorization& f) {
  const Index m = recipe.R.rows();
  const Index n = recipe.N.rows();
  Matrix stage(n + m, n + m);
  stage << f.regulator.lq.Q.topLeftCorner(n, n), recipe.N, recipe.N.transpose(), recipe.R;
  const Matrix basis = recipe.steady_basis *
                       null_space(recipe.steady_basis(f.regulator.pinned, Eigen::indexing::all), Vector::Ones(m)).basis;
  if (basis.cols() == 0) return {basis, basis.transpose()};
  Matrix curvature = basis.transpose() * Matrix(stage * basis);
  curvature.diagonal() *= 1 + kSteadyRounding;
  SteadyCost cost{.basis = basis * inverse_root(curvature)};
  cost.coordinates = cost.basis.transpose() * stage;
  return cost;
}

}  // namespace

Recipe::Recipe(const Plant& plant, std::shared_ptr<const Factorization> base, Matrix steady_basis)
    : base(std::move(base)), R(plant.cost.R), N(plant.cost.cross), steady_basis(std::move(steady_basis)) {
  if (plant.cost.output.isZero(0)) return;
  Q = plant.cost.Q;
  W = plant.cost.output;
  C = plant.model.C;
}

bool Recipe::operator==(const Recipe& other) const {
  return base == other.base && same(Q, other.Q) && same(W, other.W) && same(C, other.C) && same(R, other.R);
}

void find_free_outputs(const Matrix& W, std::span<const std::optional<double>> setpoint, std::vector<int>& outputs) {
  outputs.clear();
  for (int k = 0; k < std::ssize(setpoint); ++k) {
    if (!setpoint[k] && W(k, k) != 0) outputs.push_back(k);
  }
}

// A group of outputs that cannot all lose their weight is halved, so a few that must keep theirs take few trials.
Weighting weigh(Regulator regulator, const Matrix& Q, const Matrix& W, const Matrix& C, const std::vector<int>& free,
                const Factor& factor_whole, Clock::time_point deadline) {
  const auto with_outputs = [&](const Matrix& rows) -> const Regulator& {
    regulator.lq.Q.topLeftCorner(Q.rows(), Q.cols()) = Q + rows.transpose() * Matrix(W * rows);
    return regulator;
  };
  Weighting weighting;
  Matrix weighted = C;
  std::vector<std::span<const int>> groups;
  if (!free.empty()) groups.emplace_back(free);
  while (!groups.empty()) {
    const std::span<const int> group = groups.back();
    groups.pop_back();
    Matrix fewer = weighted;
    for (const int k : group) fewer.row(k).setZero();
    if (const auto found =
            is_semidefinite(with_outputs(fewer).lq) ? Factorization::try_share(regulator, deadline) : nullptr) {
      weighting.factorization = found;
      weighted = std::move(fewer);
      continue;
    }
    if (!weighting.factorization) weighting.factorization = factor_whole(with_outputs(C));
    if (group.size() == 1) {
      weighting.still_weighted.push_back(group.front());
    } else {
      groups.insert(groups.end(), {group.subspan(group.size() / 2), group.first(group.size() / 2)});
    }
  }
  if (!weighting.factorization) weighting.factorization = factor_whole(with_outputs(C));
  return weighting;
}

std::shared_ptr<const Regime> make_free_regime(const Recipe& recipe, std::vector<int> free_outputs, Weighting weighting,
                                               Clock::time_point deadline) {
  const auto f = weighting.factorization;
  // Written in place, the key would be destroyed twice by GCC 12 if a later member throws.
  RegimeKey key{.free_outputs = std::move(free_outputs)};
  return std::make_shared<const Regime>(Regime{.key = std::move(key),
                                               .weighting = std::move(weighting),
                                               .steady_cost = find_steady_cost(recipe, *f),
                                               .tail = f,
                                               .windows = Windows(*f, f->P, deadline)});
}

std::shared_ptr<const Regime> make_held_regime(const Regime& free, std::vector<int> held, Clock::time_point deadline) {
  Regime regime{.key = {free.key.free_outputs, held}, .weighting = free.weighting, .steady_cost = free.steady_cost};
  Regulator regulator = free.free().regulator;
  regulator.held = std::move(held);
  try {
    auto tail = std::make_shared<const Factorization>(std::move(regulator), deadline);
    regime.windows = Windows(free.free(), tail->P, deadline);
    regime.tail = std::move(tail);
  } catch (const PlantError&) {
    regime.tail = nullptr;
  }
  return std::make_shared<const Regime>(std::move(regime));
}

}  // namespace clqr::core
