// Section VI-A of the paper: the unstable plant with two states.

#include "paper/experiments.h"
#include "paper/finite_horizon.h"
#include "tests/cases/cases.h"

namespace clqr::paper {
namespace {

using DesignPtr = std::shared_ptr<const core::Design>;

// Figure 1. The paper calls (4, 0.4) a covariance, but its authors' states spread as if those were deviations.
Json horizons(const DesignPtr& design, const Polygon& feasible) {
  Random random;
  core::Controller controller(design);
  core::Afbs afbs(design, core::AfbsOptions::paper(*design));
  Json states = Json::array();
  int drawn = 0;
  for (; states.size() < 750 && drawn < 100'000; ++drawn) {
    const Vector state = Point(-3, 0.3) + random.normal(2).cwiseProduct(Point(4, 0.4));
    if (!feasible.contains(state)) continue;
    afbs.start(state);
    states.push_back(
        {{"exact_horizon", solve_exactly(controller, state).value().horizon}, {"afbs", run_to_stop(afbs)}});
  }
  return {{"drawn", drawn}, {"states", states}};
}

// Figure 2.
Json describe(const std::vector<Polygon>& sets) {
  Json described;
  for (const Polygon& set : sets) {
    Json corners;
    for (const Point& corner : set.corners()) corners.push_back({corner.x(), corner.y()});
    described.push_back({{"area", set.area()}, {"corners", corners}});
  }
  return described;
}

// Figures 3 and 4, for states drawn evenly from those that are feasible and meet a limit.
Json against_mpc(const DesignPtr& design, const core::Plant& plant, const std::vector<Polygon>& sets) {
  Random random;
  core::Controller controller(design);
  const core::AfbsOptions weighted = core::AfbsOptions::paper(*design);
  core::AfbsOptions plain = weighted;
  plain.w = 1;

  Json states = Json::array();
  for (int drawn = 0; states.size() < 243 && drawn < 100'000; ++drawn) {
    const Vector state = random.uniform(2).cwiseProduct(plant.limits.state.max);
    const auto first = std::ranges::find_if(sets, [&](const Polygon& set) { return set.contains(state); });
    if (first == sets.begin() || first == sets.end()) continue;
    const int shortest = first - sets.begin();
    const Exact exact = solve_exactly(controller, state).value();
    Json row = {{"shortest_horizon", shortest}, {"exact_horizon", exact.horizon}, {"cost", exact.cost}};

    for (const auto& [name, options] : {std::pair("weighted", weighted), std::pair("plain", plain)}) {
      core::Afbs afbs(design, options);
      afbs.start(state);
      row[name] = run_to_stop(afbs);
    }
    const std::vector<HalfPlane> terminal_set = sets[0].sides();
    for (const auto& [name, steps] :
         {std::pair("shortest", shortest), {"double", 2 * shortest}, {"exact", exact.horizon}}) {
      row["terminal"][name] =
          FiniteHorizon(*design, plant, steps, terminal_set, state).iterations(plain, kMaxIterations);
      row["free"][name] = FiniteHorizon(*design, plant, steps, {}, state).iterations(plain, kMaxIterations);
    }
    row["shortest_cost"] = FiniteHorizon(*design, plant, shortest, terminal_set, state).cost();
    // Two formulations and two methods must agree on this.
    if (std::abs(FiniteHorizon(*design, plant, exact.horizon, terminal_set, state).cost() / exact.cost - 1) > 1e-6) {
      throw std::runtime_error("MPC with the exact horizon does not have the infinite horizon's cost");
    }
    states.push_back(row);
  }
  return states;
}

}  // namespace

Json toy_experiments() {
  const core::Plant plant = cases::read_plant("examples/toy.yaml");
  const DesignPtr design = core::Design::create(plant);
  const std::vector<Polygon> sets = feasible_sets(*design, plant.limits);
  return {{"horizons", horizons(design, sets.back())},
          {"sets", describe(sets)},
          {"against_mpc", against_mpc(design, plant, sets)}};
}

}  // namespace clqr::paper
