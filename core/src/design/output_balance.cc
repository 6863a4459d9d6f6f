#include "design/output_balance.h"

#include <map>

#include "design/roots.h"
#include "design/weights.h"

namespace clqr::core {

OutputBalance balance_outputs(const Problem& problem, std::span<const std::optional<double>> setpoint) {
  const Plant& plant = problem.plant;
  if (plant.target.weight.size() != 0) return {plant.target.weight};
  Matrix weight = plant.cost.output;
  if (problem.p == problem.layout.own && plant.model.C.isIdentity(0))
    weight += plant.cost.Q.topLeftCorner(problem.p, problem.p);
  if (weight.isDiagonal(0)) return {weight.diagonal()};

  std::map<int, std::vector<Index>> by_rank;
  for (Index k = 0; k < problem.p; ++k) {
    if (setpoint[k]) by_rank[plant.target.rank[k]].push_back(k);
  }
  OutputBalance balance{Vector::Zero(problem.p), Matrix::Zero(problem.p, problem.p)};
  for (const auto& [rank, outputs] : by_rank) {
    const Matrix block = weight(outputs, outputs);
    const Matrix root = semidefinite_root(block, block.diagonal(), kWeightRounding);
    balance.combinations(Eigen::seqN(std::ssize(balance.ranks), root.rows()), outputs) = root;
    balance.ranks.insert(balance.ranks.end(), root.rows(), rank);
  }
  return balance;
}

}  // namespace clqr::core
