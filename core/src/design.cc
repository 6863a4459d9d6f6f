#include "clqr/core/design.h"

#include "control/holds.h"
#include "control/warnings.h"
#include "design/filter_design.h"
#include "design/variant.h"

namespace clqr::core {

std::shared_ptr<const Design> Design::create(const Plant& plant, Clock::time_point deadline, EigenLayout) {
  auto design = std::make_shared<Design>(std::make_unique<const Problem>(prepare(plant, deadline)));
  const Problem& problem = design->problem();
  design->filter_ = design_filter(problem, deadline);
  TargetSelector selector(problem);
  TargetLimits limits(problem);
  selector.update(problem.plant.setpoint, Vector::Zero(problem.n), problem.output_offset);
  limits.set_target(selector);
  limits.set_state(Buffer(problem.factorization->stride).data());
  design->target_ = selector.target();
  design->warnings_ = find_warnings(problem, design->filter_.get(), selector, limits);

  // The first sample is likely to need the law that holds this target's inputs.
  Holds holds(problem);
  const Regime& own = *problem.regimes->own();
  holds.choose(selector, limits, own.steady_cost);
  RegimeKey key = own.key;
  for (const Holds::Hold& hold : holds.all()) key.held.push_back(hold.entry);
  problem.regimes->prepare(key, deadline);
  return design;
}

Design::Design(std::unique_ptr<const Problem> problem)
    : problem_(std::move(problem)), variants_(std::make_shared<VariantStore>(problem_)) {}
Design::~Design() = default;

const Model& Design::model() const { return problem_->plant.model; }
const std::vector<std::string>& Design::state_names() const { return problem_->plant.names.state; }
const std::vector<std::string>& Design::output_names() const { return problem_->plant.names.output; }
const OperatingPoint& Design::operating_point() const { return problem_->plant.operating_point; }
Index Design::past_states() const { return std::ssize(problem_->layout.past); }
const Filter* Design::filter() const { return filter_.get(); }
const Matrix& Design::P() const { return problem_->factorization->P; }
const Matrix& Design::K() const { return problem_->factorization->K; }
bool Design::remembers_input() const { return problem_->remembers_input; }
const std::vector<std::complex<double>>& Design::poles() const { return problem_->factorization->poles; }

std::size_t Design::law_bytes() const { return problem_->regimes->bytes() + variants_->bytes(); }

std::size_t Design::bytes() const {
  return problem_->bytes() + problem_->shared_bytes() + law_bytes() + (filter_ ? filter_->bytes() : 0);
}

}  // namespace clqr::core
