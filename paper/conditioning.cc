// The question that the paper leaves open: what keeps the iterations few, above all on very unstable plants?

#include "paper/experiments.h"
#include "tests/cases/cases.h"

namespace clqr::paper {
namespace {

constexpr double kInputError = 1e-3;
constexpr int kMaxHorizon = 60;  // A stable plant's feasible set may have no other boundary.

std::vector<std::pair<const char*, core::AfbsOptions>> settings(const core::Design& design) {
  core::AfbsOptions paper = core::AfbsOptions::paper(design);
  paper.tolerance = 0;
  const auto unweighted_with = [&](auto change) {
    core::AfbsOptions options = paper;
    options.w = 1;
    change(options);
    return options;
  };
  return {{"paper", paper},
          {"root_weights", unweighted_with([&](auto& options) { options.w = std::sqrt(paper.w); })},
          {"unweighted", unweighted_with([](auto&) {})},
          {"fixed_step", unweighted_with([](auto& options) { options.step = core::AfbsOptions::Step::kFixed; })},
          {"row_scaling", unweighted_with([](auto& options) { options.row_scaling = true; })},
          {"restarts", unweighted_with([](auto& options) { options.restarts = true; })},
          {"early_finish", unweighted_with([](auto& options) { options.early_finish = true; })},
          {"service", core::AfbsOptions{}}};
}

int iterations_to_error(core::Afbs& afbs, const Vector& state, const Exact& exact) {
  afbs.start(state);
  while (afbs.iterations() < kMaxIterations && input_error(afbs, exact) > kInputError) {
    if (afbs.iterate() == core::AfbsProgress::kTooLong) return kMaxIterations;
  }
  return afbs.iterations();
}

// The iterations of each setting, for states at fixed fractions of the way to the boundary. States that the LQ law
// serves as it is are left out.
Json measure(const core::Plant& plant, int directions) {
  const auto design = core::Design::create(plant);
  core::Controller controller(design);
  Random random;
  std::vector<std::pair<Vector, Exact>> samples;
  Json counts;
  for (int i = 0; i < directions; ++i) {
    const Vector direction = random.normal(design->P().rows()).cwiseQuotient(design->P().diagonal().cwiseSqrt());
    const Vector farthest = boundary(design, direction, kMaxHorizon);
    for (const double fraction : {0.5, 0.9, 0.99}) {
      const Exact exact = solve_exactly(controller, fraction * farthest).value();
      if (exact.horizon == 0) continue;
      samples.emplace_back(fraction * farthest, exact);
      counts["fraction"].push_back(fraction);
      counts["auto"].push_back(exact.iterations);
      counts["horizon"].push_back(exact.horizon);
    }
  }
  for (const auto& [name, options] : settings(*design)) {
    core::Afbs afbs(design, options);
    for (const auto& [state, exact] : samples) counts[name].push_back(iterations_to_error(afbs, state, exact));
  }
  return counts;
}

}  // namespace

Json conditioning_experiments() {
  Json results;
  core::Plant toy = cases::read_plant("examples/toy.yaml");
  for (int tenths = 10; tenths <= 20; ++tenths) {
    toy.model.A(0, 0) = tenths / 10.0;
    results["poles"].push_back({{"pole", toy.model.A(0, 0)}, {"iterations", measure(toy, 20)}});
  }
  for (const std::string name :
       {"afti-16", "ball-on-plate", "building", "cartpole", "crazyflie", "davison-column", "double-pendulum",
        "oscillating-masses", "pendulum", "quadcopter", "robot-arm", "spring-mass"}) {
    const core::Plant plant = cases::read_plant("examples/" + name + ".yaml");
    results["plants"].push_back({{"name", name}, {"iterations", measure(plant, 5)}});
  }
  return results;
}

}  // namespace clqr::paper
