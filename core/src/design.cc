#include "clqr/core/design.h"

#include "control/holds.h"
#include "control/warnings.h"

namespace clqr::core {

std::shared_ptr<const Design> Design::create(const Plant& plant, Clock::time_point deadline, EigenLayout) {
  auto design = std::make_shared<Design>(std::make_unique<const Problem>(prepare(plant, deadline)));
  const Problem& problem = design->problem();
  TargetSelector selector(problem);
  TargetLimits limits(problem);
  selector.update(problem.plant.setpoint, Vector::Zero(problem.n));
  limits.set_target(selector);
  limits.set_state(Buffer(problem.factorization->stride).data());
  design->target_ = selector.target();
  design->warnings_ = find_warnings(problem, selector, limits);

  // The first sample is likely to need the law that holds this target's inputs.
  Holds holds(problem);
  const Regime& own = *problem.regimes->own();
  holds.choose(selector, limits, own.steady_cost);
  RegimeKey key = own.key;
  for (const Holds::Hold& hold : holds.all()) key.held.push_back(hold.entry);
  problem.regimes->prepare(key, deadline);
  return design;
}

Design::Design(std::unique_ptr<const Problem> problem) : problem_(std::move(problem)) {}
Design::~Design() = default;

const Model& Design::model() const { return problem_->plant.model; }
const Matrix& Design::P() const { return problem_->factorization->P; }
const Matrix& Design::K() const { return problem_->factorization->K; }
bool Design::remembers_input() const { return problem_->remembers_input; }
const std::vector<std::complex<double>>& Design::poles() const { return problem_->factorization->poles; }

std::size_t Design::law_bytes() const { return problem_->regimes->bytes(); }

std::size_t Design::bytes() const {
  const Plant& plant = problem_->plant;
  const SteadyStates& steady = problem_->steady;
  std::size_t sum = sizeof(Problem) + problem_->factorization->bytes() + problem_->regimes->recipe_bytes() +
                    law_bytes() +
                    bytes_of(plant.model.A, plant.model.B, plant.model.C, plant.model.Bd, plant.cost.Q, plant.cost.R,
                             plant.cost.output, plant.cost.move, plant.cost.cross, problem_->limits, steady.offset,
                             steady.basis, steady.quantities, steady.normals, problem_->balance.combinations);
  for (const LinearLimit& group : plant.limits.linear) sum += bytes_of(group.state, group.input);
  return sum;
}

}  // namespace clqr::core
