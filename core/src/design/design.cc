#include "clqr/core/design.h"

#include "design/problem.h"

namespace clqr::core {

std::shared_ptr<const Design> Design::create(const Plant& plant, Clock::time_point deadline, EigenLayout) {
  return std::make_shared<const Design>(std::make_unique<const Problem>(prepare(plant, deadline)));
}

Design::Design(std::unique_ptr<const Problem> problem) : problem_(std::move(problem)) {}
Design::~Design() = default;

const Model& Design::model() const { return problem_->plant.model; }
const Matrix& Design::P() const { return problem_->factorization->P; }
const Matrix& Design::K() const { return problem_->factorization->K; }
bool Design::remembers_input() const { return problem_->remembers_input; }
const std::vector<std::complex<double>>& Design::poles() const { return problem_->factorization->poles; }

std::size_t Design::bytes() const {
  const Plant& plant = problem_->plant;
  const SteadyStates& steady = problem_->steady;
  std::size_t sum = sizeof(Problem) + problem_->factorization->bytes() +
                    bytes_of(plant.model.A, plant.model.B, plant.model.C, plant.model.Bd, plant.cost.Q, plant.cost.R,
                             plant.cost.output, plant.cost.move, plant.cost.cross, problem_->limits, steady.offset,
                             steady.basis, steady.quantities, steady.normals, problem_->inputs.normals);
  for (const LinearLimit& group : plant.limits.linear) sum += bytes_of(group.state, group.input);
  return sum;
}

}  // namespace clqr::core
