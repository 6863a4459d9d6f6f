// Plants that strain double precision. The expected numbers are from closed forms, or an iteration with over 60 digits.
#include <cmath>
#include <random>

#include "tests/core/units/plants.h"

namespace clqr::core::test {
namespace {

// Uniform in [−1, 1), and the same with every standard library.
Matrix drawn(Index rows, Index columns, std::mt19937& random) {
  Matrix M(rows, columns);
  for (double& entry : M.reshaped()) entry = std::ldexp(random(), -31) - 1;
  return M;
}

Plant on_one_input(const Numbers& poles) {
  Plant plant = discrete(vector(poles).asDiagonal(), Matrix::Ones(std::ssize(poles), 1));
  plant.limits.input = within({1});
  return plant;
}

void expect_gain(const Plant& plant, const Numbers& expected, double tolerance) {
  const auto design = Design::create(plant);
  for (Index i = 0; i < std::ssize(expected); ++i) EXPECT_NEAR(design->K()(0, i) / expected[i], 1, tolerance) << i;
  EXPECT_LT(std::abs(design->poles()[0]), 1);
}

TEST(HardPlants, ManyUnstableModesOnOneInput) {
  expect_gain(on_one_input({1.5, 1.6, 1.7, 1.8}), {151.2399882, -672.9661098, 962.8919011, -445.7215114}, 1e-9);
  expect_gain(on_one_input({1.5, 1.6, 1.7, 1.8, 1.9, 2}), {742.2667114, -6677.387584, 22785.45278}, 1e-9);
}

TEST(HardPlants, UnstableModesCloseTogether) {
  expect_gain(on_one_input({1.5, 1.51, 1.52, 1.53}), {126654.7283, -396767.7731, 414117.6448, -144008.4623}, 1e-9);
}

// With no weight on the states, the law mirrors each unstable pole in the unit circle.
TEST(HardPlants, UnweightedUnstableModesGetTheirExactGainAndPoles) {
  std::mt19937 random(1);
  for (int draw = 0; draw < 20; ++draw) {
    const int n = 4 + draw % 3;
    Numbers poles;
    for (int i = 0; i < n; ++i) poles.push_back(1.3 + 0.04 * i + 0.01 * drawn(1, 1, random)(0));
    Numbers gain(n, -1);
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) gain[i] *= (poles[i] - 1 / poles[j]) / (i == j ? 1 : poles[i] - poles[j]);
    }
    Plant plant = on_one_input(poles);
    plant.cost.Q.setZero();
    expect_gain(plant, gain, 1e-7);
    EXPECT_NEAR(std::abs(Design::create(plant)->poles()[0]), 1 / poles[0], 1e-3);
  }
}

TEST(HardPlants, AnIntegratorThatSettlesVerySlowly) {
  for (const double q : {1e-14, 1e-17, 1e-20}) {
    Plant plant = scalar(1, 1);
    plant.cost.Q(0, 0) = q;
    EXPECT_NEAR(Design::create(plant)->P()(0, 0) / (q / 2 + std::sqrt(q * q / 4 + q)), 1, 1e-8) << q;
  }
}

TEST(HardPlants, NearlyFreeInputsShareTheWorkAsTheirWeightsSay) {
  Plant plant = discrete(Matrix{{2}}, Matrix{{1, 1}});
  plant.cost.R.diagonal() = vector({1e-18, 3e-18});
  const auto design = Design::create(plant);
  EXPECT_NEAR(design->K()(0, 0), -1.5, 1e-8);
  EXPECT_NEAR(design->K()(1, 0), -0.5, 1e-8);
}

// Modes with little damping, over four decades of frequency, some of which the output sees far better than others.
Plant flexible_arm() {
  constexpr int kModes = 12;
  std::mt19937 random(2);
  Plant plant{.model = {TimeBase::kContinuous, 1e-4, Matrix::Zero(2 * kModes, 2 * kModes), drawn(2 * kModes, 2, random),
                        drawn(2, 2 * kModes, random)},
              .cost = {.R = Matrix::Identity(2, 2), .output = Matrix::Identity(2, 2)}};
  for (int k = 0; k < kModes; ++k) {
    const double frequency = 2 * std::pow(2.4, k);
    const double strength = std::pow(10, 4 - k % 9);
    plant.model.A.block(2 * k, 2 * k, 2, 2) = frequency * Matrix{{-0.01, 1}, {-1, -0.01}};
    plant.model.B.middleRows(2 * k, 2) *= strength;
    plant.model.C.middleCols(2 * k, 2) *= strength;
  }
  return plant;
}

TEST(HardPlants, AFlexibleStructureWithCheapControl) {
  EXPECT_NEAR(Design::create(flexible_arm())->P().trace() / 452721789.39, 1, 1e-8);
}

TEST(HardPlants, AWeightInSinglePrecision) {
  Plant plant = double_integrator();
  const Eigen::RowVector2f C(0.3F, 0.7F);
  plant.cost.Q = (C.transpose() * C).cast<double>();
  expect_gain(plant, {-0.284744, -1.005445}, 1e-6);
}

TEST(HardPlants, WeightsInSinglePrecisionGiveNearlyTheExactLaw) {
  std::mt19937 random(3);
  for (int draw = 0; draw < 40; ++draw) {
    const int n = 3 + draw % 8;
    Plant plant = discrete(drawn(n, n, random) / std::sqrt(n), drawn(n, 1, random));
    const auto with_weight = [&](const Matrix& joint) {
      plant.cost = {.Q = joint.topLeftCorner(n, n), .R = joint.bottomRightCorner(1, 1)};
      if (draw % 2 == 1) plant.cost.cross = joint.topRightCorner(n, 1);
      return Design::create(plant);
    };
    // Two outputs, with a direct term, and a product that is not exactly symmetric.
    const Matrix C = drawn(2, n + 1, random);
    const Eigen::MatrixXf single = C.cast<float>();
    const Eigen::MatrixXf weighted = 1.7F * single;
    const auto exact = with_weight(1.7 * C.transpose() * C);
    const auto rounded = with_weight(single.transpose().lazyProduct(weighted).cast<double>());
    EXPECT_LT((rounded->K() - exact->K()).norm(), 1e-4 * exact->K().norm()) << draw;
  }
}

TEST(HardPlants, AStiffModelKeepsItsSlowPole) {
  for (const double fast : {1e2, 1e6, 1e12, 1e17}) {
    Plant plant = discrete(Matrix{{-fast, 0}, {1e-4, -1e-4}}, Matrix{{fast}, {0}});
    plant.model.time = TimeBase::kContinuous;
    plant.model.sample_time = 60;
    const auto design = Design::create(plant);
    EXPECT_NEAR(design->model().A(1, 1), std::exp(-6e-3), 1e-12) << fast;
    EXPECT_NEAR(design->model().B(1, 0), 1 - std::exp(-6e-3) * fast / (fast - 1e-4), 1e-12) << fast;
  }
}

// Two bodies in close contact, whose mean temperature falls at the rate 1.
TEST(HardPlants, AStiffModelKeepsASlowModeThatIsNoState) {
  constexpr double kContact = 1e13;
  Plant plant = discrete(Matrix{{-kContact - 1, kContact}, {kContact, -kContact - 1}}, Matrix{{2}, {0}});
  plant.model.time = TimeBase::kContinuous;
  plant.model.sample_time = 0.1;
  const auto design = Design::create(plant);
  EXPECT_NEAR(design->model().A.row(0).sum(), std::exp(-0.1), 1e-14);
  EXPECT_NEAR(design->model().B.mean(), 1 - std::exp(-0.1), 1e-14);
}

TEST(HardPlants, KeepTheDeadline) {
  constexpr int kStates = 200;
  const Vector poles = Vector::LinSpaced(kStates, 1.0001, 1.01);
  const Plant plant = on_one_input({poles.begin(), poles.end()});
  EXPECT_THROW(Design::create(plant, Clock::now() + std::chrono::milliseconds(20)), DeadlineError);
}

}  // namespace
}  // namespace clqr::core::test
