#include "clqr/core/afbs.h"

#include <Eigen/Cholesky>
#include <functional>

#include "clqr/core/controller.h"
#include "clqr/core/h_infinity.h"
#include "tests/core/properties/checks.h"

namespace clqr::core::test {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr AfbsOptions kTheorem{.tolerance = 0, .restarts = false, .early_finish = false};

Matrix padded(Matrix matrix, Index columns) {
  matrix.conservativeResizeLike(Matrix::Zero(matrix.rows(), std::max(matrix.cols(), columns)));
  return matrix;
}

// A random plant, and a state from which limits bind for at most 40 steps.
struct Instance {
  Scenario scenario;
  std::shared_ptr<const Design> design;
  Answer exact;
};

void for_each_instance(unsigned count, const std::function<void(const Instance&, Random&)>& check) {
  int checked = 0;
  for (const unsigned seed : seeds(count)) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Random random(seed);
    const Scenario scenario = random_scenario({.coupled = seed % 3 == 1, .soft = seed % 4 == 2}, random);
    const Answer exact = solve_cold(scenario);
    if (exact.status != Status::kOptimal || exact.horizon == 0 || exact.horizon > 40) continue;
    check({scenario, Design::create(scenario.plant), exact}, random);
    ++checked;
  }
  EXPECT_GE(checked, std::ssize(seeds(count)) / 4);
}

AfbsProgress run_until_exact(Afbs& afbs) {
  AfbsProgress progress = AfbsProgress::kStopped;
  while (progress == AfbsProgress::kStopped && afbs.iterations() < 200'000) progress = afbs.run(200'000);
  return progress;
}

void expect_theorem_1(const Instance& instance, const AfbsOptions& options) {
  const auto& [scenario, design, exact] = instance;
  constexpr Index kSteps = 150;

  // λ∞, in the coordinates of these options.
  Afbs quick(design, {.w = options.w, .row_scaling = options.row_scaling});
  quick.start(scenario.state);
  ASSERT_EQ(run_until_exact(quick), AfbsProgress::kExact);
  const double distance = quick.multipliers().norm();
  const Afbs::Point optimum = quick.evaluate(padded(quick.multipliers(), kSteps));
  ASSERT_NEAR(-optimum.objective, exact.cost, 1e-7 * exact.cost);

  // The cost is ½ |z|² plus a constant, so it has the modulus 1 in z, where u = Kx + L⁻ᵀz. With c = L⁻ᵀz, the closed
  // loop's norms from c carry the bound over to the inputs and the states.
  const Model& model = design->model();
  const Index n = model.B.rows();
  const Index m = model.B.cols();
  const Matrix curvature = scenario.plant.cost.R + model.B.transpose() * design->P() * model.B;
  const Matrix z_to_c = Eigen::LLT<Matrix>(curvature).matrixU().solve(Matrix::Identity(m, m));
  const Matrix closed_loop = model.A + model.B * design->K();
  const double input_gain = h_infinity_norm(closed_loop, model.B * z_to_c, design->K(), z_to_c);
  const double state_gain = h_infinity_norm(closed_loop, model.B * z_to_c, Matrix::Identity(n, n), Matrix::Zero(n, m));

  Afbs afbs(design, options);
  afbs.start(scenario.state);
  for (int k = 1; k <= 1024; k += 1 + k / 4) {
    SCOPED_TRACE("iteration " + std::to_string(k));
    ASSERT_EQ(afbs.run(k), AfbsProgress::kRunning);
    ASSERT_LE(afbs.lipschitz(), 1.25 * afbs.lipschitz_bound());
    const Afbs::Point point = afbs.evaluate(padded(afbs.multipliers(), kSteps));
    const double bound = options.a * std::sqrt(afbs.lipschitz()) * distance / (k + options.a - 1);
    ASSERT_GE(point.objective - optimum.objective, -1e-9 * exact.cost);
    ASSERT_LE(point.objective - optimum.objective, bound * bound / 2 + 1e-12 * exact.cost);
    ASSERT_LE((point.inputs.leftCols(kSteps) - optimum.inputs.leftCols(kSteps)).norm(), input_gain * bound);
    ASSERT_LE((point.states.leftCols(kSteps) - optimum.states.leftCols(kSteps)).norm(), state_gain * bound);
  }
}

TEST(Theorem1, TheObjectiveTheInputsAndTheStatesStayUnderTheirBounds) {
  for_each_instance(60, [](const Instance& instance, Random& random) {
    for (const auto step : {AfbsOptions::Step::kBacktracking, AfbsOptions::Step::kFixed}) {
      AfbsOptions options = kTheorem;
      options.step = step;
      options.a = random.uniform(2.1, 8);
      options.row_scaling = random.chance(0.5);
      if (random.chance(0.5)) options.w = AfbsOptions::paper(*instance.design).w;
      expect_theorem_1(instance, options);
    }
  });
}

TEST(Theorem1, TheHorizonStopsGrowingNoLowerThanTheExactOne) {
  for_each_instance(60, [](const Instance& instance, Random&) {
    Afbs afbs(instance.design, kTheorem);
    afbs.start(instance.scenario.state);
    int horizon = 0;
    while (afbs.iterations() < 2000) {
      afbs.iterate();
      ASSERT_GE(afbs.horizon(), std::exchange(horizon, afbs.horizon()));
    }
    afbs.run(6000);
    EXPECT_EQ(afbs.horizon(), horizon);
    EXPECT_GE(horizon, instance.exact.horizon);
  });
}

int iterations_to_near_optimum(const Instance& instance, const AfbsOptions& options) {
  Afbs afbs(instance.design, options);
  afbs.start(instance.scenario.state);
  const auto gap = [&] { return 1 + afbs.evaluate(afbs.multipliers()).objective / instance.exact.cost; };
  while (gap() > 1e-5 && afbs.iterations() < 5000) afbs.iterate();
  return afbs.iterations();
}

TEST(Afbs, MomentumSavesIterations) {
  AfbsOptions projected_gradient = kTheorem;
  projected_gradient.a = kInfinity;
  int with = 0;
  int without = 0;
  for_each_instance(60, [&](const Instance& instance, Random&) {
    with += iterations_to_near_optimum(instance, kTheorem);
    without += iterations_to_near_optimum(instance, projected_gradient);
  });
  EXPECT_LT(3 * with, without);
}

TEST(Afbs, TheGradientAgreesWithFiniteDifferences) {
  for_each_instance(30, [](const Instance& instance, Random& random) {
    Afbs afbs(instance.design, {.w = random.uniform(0.7, 1), .row_scaling = random.chance(0.5)});
    afbs.start(instance.scenario.state);
    const Matrix at = random.normal(afbs.multipliers().rows(), 6);
    const Afbs::Point point = afbs.evaluate(at);
    for (Index i = 0; i < at.size(); ++i) {
      Matrix step = Matrix::Zero(at.rows(), at.cols());
      step(i) = 1e-3;
      const double slope = (afbs.evaluate(at + step).smooth - afbs.evaluate(at - step).smooth) / 2e-3;
      ASSERT_NEAR(point.gradient(i), slope, 1e-6 * (1 + point.gradient.norm()));
    }
  });
}

// By power iteration on differences of the gradient, which approaches the norm from below.
double truncated_hessian_norm(Afbs& afbs, Index steps, Random& random) {
  Matrix direction = random.normal(afbs.multipliers().rows(), steps);
  const Matrix at_zero = afbs.evaluate(0 * direction).gradient;
  for (int power = 0; power < 300; ++power) direction = afbs.evaluate(direction.normalized()).gradient - at_zero;
  return direction.norm();
}

TEST(Afbs, TheLipschitzBoundIsTightOnLongTruncationsOfTheDualHessian) {
  for_each_instance(24, [](const Instance& instance, Random& random) {
    Afbs afbs(instance.design, {.row_scaling = random.chance(0.5)});
    afbs.start(instance.scenario.state);
    const double memory = 1 / (1 - std::abs(instance.design->poles()[0]));
    const double norm = truncated_hessian_norm(afbs, std::lround(100 + 30 * memory), random);
    EXPECT_LE(norm, afbs.lipschitz_bound());
    EXPECT_GE(norm, 0.98 * afbs.lipschitz_bound());
  });
}

Plant toy() {
  const auto box = [](Index size, double max) {
    return Bounds{Vector::Constant(size, -max), Vector::Constant(size, max)};
  };
  return {.model = {.time = TimeBase::kDiscrete, .A = Matrix{{1.1, 2}, {0, 0.95}}, .B = Matrix{{0}, {0.0787}}},
          .cost = {.Q = Matrix{{2, -2}, {-2, 2}}, .R = Matrix{{2}}},
          .limits = {.state = box(2, 10), .input = box(1, 1)}};
}

TEST(Afbs, SolvesThePapersToyPlantWithThePapersSettings) {
  const auto design = Design::create(toy());
  const AfbsOptions options = AfbsOptions::paper(*design);
  EXPECT_NEAR(options.w, 1 / 1.21, 1e-12);
  Afbs afbs(design, options);
  EXPECT_NEAR(afbs.lipschitz_bound(), 0.49846, 1e-5);
  afbs.start(Vector{{-5.83106, 0.140311}});
  ASSERT_EQ(afbs.run(20'000), AfbsProgress::kExact);
  const Afbs::Point point = afbs.evaluate(afbs.multipliers());
  EXPECT_NEAR(point.inputs(0, 0), 1, 1e-9);
  EXPECT_NEAR(-point.objective, 423.4628881368, 1e-7);

  const int cold = afbs.iterations();
  afbs.start_shifted(point.states.col(1));
  EXPECT_EQ(afbs.horizon(), 13);
  EXPECT_EQ(afbs.run(20'000), AfbsProgress::kExact);
  EXPECT_EQ(afbs.iterations(), 1) << "against " << cold << " cold";
}

TEST(Afbs, RefusesFaultyOptionsAndStates) {
  const auto design = Design::create(toy());
  for (const AfbsOptions& options : {AfbsOptions{.w = 0}, {.w = 1.1}, {.a = 1}, {.a = NAN}, {.tolerance = -1}}) {
    EXPECT_THROW(Afbs(design, options), std::invalid_argument);
  }
  Afbs afbs(design);
  EXPECT_THROW(afbs.start(Vector::Zero(3)), std::invalid_argument);
  EXPECT_THROW(afbs.start(Vector{{0, NAN}}), std::invalid_argument);
  EXPECT_THROW(afbs.evaluate(Matrix::Zero(2, 5)), std::invalid_argument);

  Plant off_centre = toy();
  off_centre.limits.input.min[0] = 0.9;  // At rest, that needs x₁ = −28.
  EXPECT_THROW(Afbs(Design::create(off_centre)), std::invalid_argument);
}

TEST(AfbsMethod, IsNeverWrongAndSeldomGivesUp) {
  int feasible = 0;
  int gave_up = 0;
  for (const unsigned seed : seeds(120)) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Random random(seed);
    const auto maybe = [&] { return random.chance(0.3); };
    Scenario scenario = random_scenario({"", maybe(), maybe(), maybe(), maybe(), maybe(), maybe()}, random);
    scenario.plant.solver.method = Method::kAfbs;
    Controller controller(Design::create(scenario.plant), {.max_horizon = 1000, .max_iterations = 3000});
    for (int step = 0; step < 3; ++step) {
      const Answer exact = solve_cold(scenario);
      const Answer answer(controller.step(scenario.sample()));
      EXPECT_TRUE(is_safe(scenario, answer));
      if (answer.status == Status::kOptimal || answer.status == Status::kInfeasible) {
        EXPECT_TRUE(same(exact, answer));
      }
      if (exact.status != Status::kOptimal) break;
      ++feasible;
      gave_up += answer.status != Status::kOptimal;
      scenario.previous_input = exact.inputs.col(0);
      scenario.state = exact.states.col(1) + 0.01 * random.normal(scenario.state.size());
    }
  }
  EXPECT_LE(gave_up, feasible / 20);
}

TEST(HInfinityNorm, FindsThePeakOfAFirstOrderSystemAtEitherEnd) {
  const Matrix one{{1}};
  EXPECT_NEAR(h_infinity_norm(0.9 * one, one, one, 0 * one), 10, 2e-5);
  EXPECT_NEAR(h_infinity_norm(-0.9 * one, one, one, -one), 11, 2e-5);
  EXPECT_NEAR(h_infinity_norm(0 * one, one, one, -one), 2, 2e-6);
  EXPECT_EQ(h_infinity_norm(0.5 * one, one, 0 * one, 0 * one), 0);
  EXPECT_EQ(h_infinity_norm(one, one, one, one), kInfinity);
  EXPECT_THROW(h_infinity_norm(one, Matrix::Ones(2, 1), one, one), std::invalid_argument);
}

TEST(HInfinityNorm, FindsAResonanceThatAnyGridWouldMiss) {
  // 1 / ((z − p)(z − p̄)) with p = r e^(iθ) peaks at 1 / ((1 − r²) sin θ), whatever the units of its states.
  const double r = 1 - 1e-7;
  const double theta = 1;
  for (const double unit : {1.0, 1e6}) {
    const Matrix A{{2 * r * std::cos(theta), -r * r / unit}, {unit, 0}};
    const double norm = h_infinity_norm(A, Matrix{{1}, {0}}, Matrix{{0, 1 / unit}}, Matrix{{0}});
    EXPECT_NEAR(norm * (1 - r * r) * std::sin(theta), 1, 2e-6);
  }
}

TEST(HInfinityNorm, FindsAPeakAwayFromEveryPole) {
  // |1 − z⁻²| is zero at both ends, where the poles of a pure delay would have us look, and 2 midway.
  EXPECT_NEAR(h_infinity_norm(Matrix{{0, 0}, {1, 0}}, Matrix{{1}, {0}}, Matrix{{0, -1}}, Matrix{{1}}), 2, 4e-6);
}

}  // namespace
}  // namespace clqr::core::test
