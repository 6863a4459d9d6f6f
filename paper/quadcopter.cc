// Section VI-B of the paper: the quadcopter.

#include "paper/experiments.h"
#include "tests/cases/cases.h"

namespace clqr::paper {
namespace {

class Quadcopter {
 public:
  // Figure 5.
  Json horizons() {
    Json rows;
    for (const Vector& state : states_) {
      afbs_.start(state);
      rows.push_back(
          {{"exact_horizon", solve_exactly(controller_, state).value().horizon}, {"afbs", run_to_stop(afbs_)}});
    }
    return rows;
  }

  // Figure 6. The loops start from every third state, and those that leave the feasible set are dropped.
  Json warm_starts(double perturbation, std::size_t count) {
    Json loops = Json::array();
    std::size_t tried = 0;
    for (; loops.size() < count && tried < states_.size(); ++tried) {
      const std::vector<Vector> loop = closed_loop(states_[3 * tried % states_.size()], perturbation, 15);
      if (!loop.empty()) loops.push_back({{"cold", solve_along(loop, false)}, {"warm", solve_along(loop, true)}});
    }
    return {{"perturbation", perturbation}, {"tried", tried}, {"loops", loops}};
  }

  // Figure 7. The horizons of the other states are too short to show a trend, so these start at rest, far off.
  Json shrinking_horizons() {
    constexpr Index kPosition = 3;
    Json loops = Json::array();
    for (int tried = 0; loops.size() < 4 && tried < 100; ++tried) {
      Vector direction = Vector::Zero(design_->K().cols());
      direction.segment(kPosition, 3) = random_.normal(3).cwiseAbs();
      const int horizon = 15 + 10 * static_cast<int>(loops.size());
      const std::vector<Vector> loop = closed_loop(boundary(design_, direction, horizon), 0.01, 50);
      if (!loop.empty()) loops.push_back(solve_along(loop, true));
    }
    return loops;
  }

 private:
  bool feasible(const Vector& state) {
    const core::Bounds& bounds = plant_.limits.state;
    return (state - bounds.min).cwiseMin(bounds.max - state).minCoeff() >= 0 && solve_exactly(controller_, state);
  }

  // From a random feasible state, each step goes a normally distributed way along a random direction.
  std::vector<Vector> hit_and_run() {
    const Index n = design_->K().cols();
    std::vector<Vector> states;
    for (int tried = 0; states.size() < 272 && tried < 100'000; ++tried) {
      Vector state = random_.normal(n);
      if (!states.empty()) state = states.back() + 0.15 * random_.normal(1)[0] * state.normalized();
      if (feasible(state)) states.push_back(state);
    }
    return states;
  }

  // Each measured state is off its prediction by up to a fraction of its value. Empty if one is infeasible.
  std::vector<Vector> closed_loop(Vector state, double perturbation, std::size_t length) {
    std::vector<Vector> loop;
    while (loop.size() < length) {
      const std::optional<Exact> exact = solve_exactly(controller_, state);
      if (!exact) return {};
      loop.push_back(state);
      state = design_->model().A * state + design_->model().B * exact->inputs.col(0);
      state += perturbation * state.cwiseProduct(random_.uniform(state.size()));
    }
    return loop;
  }

  Json solve_along(const std::vector<Vector>& loop, bool warm) {
    Json solves;
    for (const Vector& state : loop) {
      if (warm && !solves.empty()) {
        afbs_.start_shifted(state);
      } else {
        afbs_.start(state);
      }
      solves.push_back(run_to_stop(afbs_));
    }
    return solves;
  }

  const core::Plant plant_ = cases::read_plant("examples/quadcopter.yaml");
  const std::shared_ptr<const core::Design> design_ = core::Design::create(plant_);
  core::Controller controller_{design_};
  core::Afbs afbs_{design_, core::AfbsOptions::paper(*design_)};
  Random random_;
  const std::vector<Vector> states_ = hit_and_run();
};

}  // namespace

Json quadcopter_experiments() {
  Quadcopter quadcopter;
  return {{"horizons", quadcopter.horizons()},
          {"warm_starts", {quadcopter.warm_starts(0.005, 78), quadcopter.warm_starts(0.01, 68)}},
          {"shrinking_horizons", quadcopter.shrinking_horizons()}};
}

}  // namespace clqr::paper
