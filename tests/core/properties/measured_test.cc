// Random transfer models and filters, against formulas that share nothing with the core.

#include <gtest/gtest.h>

#include <Eigen/LU>
#include <cmath>

#include "clqr/core/controller.h"
#include "tests/core/properties/scenario.h"

namespace clqr::core::test {
namespace {

std::span<const double> span(const Vector& values) { return {values.data(), static_cast<std::size_t>(values.size())}; }
Vector copy(std::span<const double> values) { return Eigen::Map<const Vector>(values.data(), std::ssize(values)); }

// Its lags are far enough apart for partial fractions.
Transfer random_entry(Random& random, double sample_time, bool may_integrate) {
  Transfer entry{.gain = random.uniform(0.2, 2) * (random.chance(0.5) ? 1 : -1)};
  double lag = sample_time * random.uniform(0.2, 4);
  for (int count = random.integer(0, 3); count > 0; --count, lag *= random.uniform(1.5, 4)) entry.lag.push_back(lag);
  entry.integrating = may_integrate && random.chance(0.3);
  if (entry.lag.size() + entry.integrating > 0 && random.chance(0.4))
    entry.lead = {sample_time * random.uniform(-5, 5)};
  entry.delay = sample_time * (random.chance(0.3) ? random.integer(0, 5) : random.uniform(0, 6));
  return entry;
}

// By partial fractions. An input is read just before it acts, and a disturbance just after.
double step_response(const Transfer& entry, double time, bool is_input, double sample_time) {
  time -= entry.delay;
  if (!entry.gain || time < (is_input ? 1e-8 : -1e-8) * sample_time) return 0;
  const double lead = entry.lead.empty() ? 0 : entry.lead[0];
  double value = entry.integrating ? time + lead : 1;
  for (const double lag : entry.lag) {
    double residue = 1 - lead / lag;
    for (const double other : entry.lag) residue /= other == lag ? 1 : 1 - other / lag;
    value += residue * (entry.integrating ? lag : -1) * std::exp(-time / lag) - (entry.integrating ? lag : 0);
  }
  return *entry.gain * value;
}

TEST(TransferModel, HasTheExactStepResponse) {
  for (const unsigned seed : seeds(60)) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Index p = random.integer(1, 3);
    const double h = random.powers_of_ten(1, 2)(0);
    Plant plant{.model = {.time = TimeBase::kContinuous, .sample_time = h, .time_unit = TimeUnit::kMinutes},
                .cost = {.R = Matrix::Identity(p, p), .output = Matrix::Identity(p, p)}};
    for (Index i = 0; i < p; ++i) {
      std::vector<Transfer>& row = plant.model.transfer.emplace_back(p);
      for (Index j = 0; j < p; ++j)
        row[j] = i == j || random.chance(0.8) ? random_entry(random, h, i <= j) : Transfer{};
      if (std::ranges::any_of(row, &Transfer::integrating)) row[i].integrating = true;
      plant.model.disturbance_transfer.push_back({random_entry(random, h, row[i].integrating)});
    }
    const auto design = Design::create(plant);
    const Model& model = design->model();
    EXPECT_DOUBLE_EQ(*model.sample_time, 60 * h);
    EXPECT_LE(model.A.rows(), count_states(plant.model, 100));

    Matrix by_input = Matrix::Zero(model.A.rows(), p);
    Matrix by_disturbance = Matrix::Zero(model.A.rows(), 1);
    for (int step = 0; step < 40; ++step) {
      for (Index i = 0; i < p; ++i) {
        const double scale = 1e-10 * (1 + 40 * h);
        for (Index j = 0; j < p; ++j) {
          ASSERT_NEAR(model.C.row(i).dot(by_input.col(j)), step_response(plant.model.transfer[i][j], step * h, true, h),
                      scale);
        }
        ASSERT_NEAR(model.C.row(i).dot(by_disturbance.col(0)) + model.Dd(i, 0),
                    step_response(plant.model.disturbance_transfer[i][0], step * h, false, h), scale);
      }
      by_input = model.A * by_input + model.B;
      by_disturbance = model.A * by_disturbance + model.Bd;
    }
  }
}

// Two loops that interact a little. The first may integrate.
Plant random_process(Random& random) {
  Plant plant{.model = {.time = TimeBase::kContinuous, .sample_time = 1}};
  for (int i = 0; i < 2; ++i) {
    std::vector<Transfer>& row = plant.model.transfer.emplace_back();
    for (int j = 0; j < 2; ++j) {
      row.push_back({.gain = i == j ? random.uniform(0.5, 2) : random.uniform(-0.2, 0.2),
                     .lag = {random.uniform(2, 20)},
                     .delay = random.uniform(0, 5)});
    }
  }
  if (Transfer& first = plant.model.transfer[0][0]; random.chance(0.5)) {
    first.integrating = true;
    *first.gain /= 30;
  }
  plant.operating_point = {.input = 10 * random.normal(2), .output = 10 * random.normal(2)};
  plant.cost = {.output = Matrix::Identity(2, 2), .move = 30 * Matrix::Identity(2, 2)};
  plant.limits.input = {plant.operating_point.input.array() - 5, plant.operating_point.input.array() + 5};
  plant.limits.input_rate = {Vector::Constant(2, -0.1), Vector::Constant(2, 0.1)};
  return plant;
}

Plant in_other_units(Plant plant, const Vector& input, const Vector& output) {
  for (int i = 0; i < 2; ++i) {
    for (int j = 0; j < 2; ++j) *plant.model.transfer[i][j].gain *= output(i) / input(j);
  }
  for (Vector* values : {&plant.operating_point.input, &plant.limits.input.min, &plant.limits.input.max,
                         &plant.limits.input_rate.min, &plant.limits.input_rate.max}) {
    values->array() *= input.array();
  }
  plant.operating_point.output.array() *= output.array();
  plant.cost.output.diagonal().array() /= output.array().square();
  plant.cost.move.diagonal().array() /= input.array().square();
  return plant;
}

TEST(DefaultEstimator, LeavesNoOffsetUnderAWrongModelWhateverTheUnits) {
  for (const unsigned seed : seeds(12)) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Plant plant = random_process(random);
    Plant wrong = plant;
    for (std::vector<Transfer>& row : wrong.model.transfer) {
      for (Transfer& entry : row)
        entry = {1.2 * *entry.gain, {}, entry.lag, entry.integrating, {}, {}, entry.delay + 1};
    }
    const Model truth = Design::create(wrong)->model();
    const Vector input_unit = random.powers_of_ten(2, 5);
    const Vector output_unit = random.powers_of_ten(2, 5);
    Controller controller(Design::create(plant));
    Controller rescaled(Design::create(in_other_units(plant, input_unit, output_unit)));

    const OperatingPoint& point = plant.operating_point;
    const Vector wanted = point.output + 0.3 * random.normal(2);
    const Vector load = 0.2 * random.normal(2);
    Vector state = Vector::Zero(truth.A.rows());
    Vector input = point.input;
    for (int step = 0; step < 900; ++step) {
      Vector output = point.output + truth.C * state;
      if (step % 4 != 3) output(1) = NAN;
      const auto answer = [&](Controller& which, const Vector& per_input, const Vector& per_output) {
        const Vector previous = input.cwiseProduct(per_input);
        const Vector measured = output.cwiseProduct(per_output);
        const Setpoint setpoint{wanted(0) * per_output(0), wanted(1) * per_output(1)};
        const Reply& reply = which.step(
            {.previous_input = span(previous), .setpoint = setpoint, .time_limit = 60, .output = span(measured)});
        EXPECT_EQ(reply.status, Status::kOptimal) << reply.message;
        return Vector(copy(reply.input).cwiseQuotient(per_input));
      };
      const Vector other = answer(rescaled, input_unit, output_unit);
      input = answer(controller, Vector::Ones(2), Vector::Ones(2));
      ASSERT_LT((input - other).norm(), 1e-6) << step;
      state = truth.A * state + truth.B * (input - point.input + load);
    }
    EXPECT_LT((point.output + truth.C * state - wanted).norm(), 1e-4);
  }
}

// The recursion of a textbook, on the state, a drift on the input and a drift on the second output.
class TextbookFilter {
 public:
  TextbookFilter(const Model& model, const EstimatorOptions& noise)
      : n_(model.A.rows()),
        model_(model),
        A_(Matrix::Identity(n_ + 2, n_ + 2)),
        C_(Matrix::Zero(2, n_ + 2)),
        R_(noise.output_noise.cwiseAbs2().asDiagonal()),
        z_(Vector::Zero(n_ + 2)) {
    A_.topLeftCorner(n_, n_ + 1) << model.A, model.B;
    C_.leftCols(n_) = model.C;
    C_(1, n_ + 1) = 1;
    Vector deviations = Vector::Zero(n_ + 2);
    deviations.head(noise.state_noise.size()) = noise.state_noise;
    deviations.tail(2) << noise.input_drift, noise.output_drift(1);
    P_ = Q_ = deviations.cwiseAbs2().asDiagonal();
    for (int step = 0; step < 3000; ++step) take(Vector::Zero(1), Vector::Zero(2));
  }

  // Returns the estimate of the outputs.
  Vector take(const Vector& input, const Vector& output) {
    z_ = A_ * z_;
    z_.head(n_) += model_.B * input;
    Matrix C = C_;
    Vector error = output - C_ * z_;
    for (Index k = 0; k < 2; ++k) {
      if (!std::isnan(output(k))) continue;
      C.row(k).setZero();
      error(k) = 0;
    }
    const Matrix gain = P_ * C.transpose() * Eigen::Matrix2d(C * P_ * C.transpose() + R_).inverse();
    z_ += gain * error;
    P_ = A_ * (P_ - gain * C * P_) * A_.transpose() + Q_;
    P_ = (P_ + P_.transpose()).eval() / 2;
    return C_ * z_;
  }

 private:
  Index n_;
  Model model_;
  Matrix A_, C_, Q_, R_, P_;
  Vector z_;
};

TEST(Estimator, IsTheKalmanFilterThroughMissingValuesMissedSamplesAndRestarts) {
  for (const unsigned seed : seeds(15)) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Index n = random.integer(1, 4);
    Plant plant{.model = {.time = TimeBase::kDiscrete,
                          .A = 0.4 * random.normal(n, n),
                          .B = random.normal(n),
                          .C = random.normal(2, n),
                          .input_delay = Vector::Constant(1, random.integer(0, 3))},
                .cost = {.Q = Matrix::Identity(n, n), .R = Matrix::Ones(1, 1)},
                .estimator = EstimatorOptions{random.powers_of_ten(2, 0.5), Eigen::Vector2d(0, 0.3),
                                              Vector::Constant(1, 0.5), random.powers_of_ten(n, 0.5)}};
    Controller controller(Design::create(plant));
    TextbookFilter textbook(controller.design()->model(), *plant.estimator);
    const Vector none = Vector::Constant(2, NAN);
    controller.step({.output = span(Vector::Zero(2).eval())});
    for (int step = 0; step < 80; ++step) {
      const Vector input = random.normal(1);
      Vector output = random.normal(2);
      for (double& value : output) value = step < 50 && random.chance(0.3) ? NAN : value;
      const std::uint64_t missed = step < 50 && random.chance(0.1) ? random.integer(1, 4) : 0;
      for (std::uint64_t i = 0; i < missed; ++i) textbook.take(input, none);
      if (random.chance(0.1)) {
        Controller next(controller.design());
        next.restore(controller.save());
        controller = std::move(next);
      }
      const Reply& reply = controller.step({.previous_input = span(input), .output = span(output), .missed = missed});
      const Vector expected = textbook.take(input, output);
      ASSERT_LT((copy(reply.estimate.output) - expected).norm(), 1e-5 * (1 + expected.norm())) << step;
    }
  }
}

}  // namespace
}  // namespace clqr::core::test
