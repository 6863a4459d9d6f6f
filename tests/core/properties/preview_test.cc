// Previews on random plants, against a quadratic program over a long horizon.

#include <gtest/gtest.h>

#include <Eigen/LU>
#include <array>

#include "clqr/core/controller.h"
#include "tests/core/properties/checks.h"

namespace clqr::core::test {
namespace {

constexpr Index kSteps = 12;
constexpr double kTolerance = 1e-6;

// The columns of a matrix are the rows of a table.
Table table_of(const Matrix& steps, Index first = 0) {
  const auto size = static_cast<std::size_t>(steps.rows());
  return {std::span(steps.data(), steps.size()).subspan(std::min(first, steps.cols()) * size), size};
}

// A scenario's future, which ends as the scenario itself.
class Future {
 public:
  Future(const Scenario& last, bool with_trajectory, Random& random) : last_(last) {
    const Model& model = last.plant.model;
    const Index n = model.B.rows();
    const Index m = model.B.cols();
    Matrix balance(n + m, n + m);
    balance << Matrix::Identity(n, n) - model.A, -model.B, model.C, Matrix::Zero(m, m);
    Matrix wanted(n + m, kSteps + 1);
    disturbances_ = random.normal(model.Bd.cols(), kSteps + 1);
    setpoints_ = 0.5 * random.normal(m, kSteps + 1);
    disturbances_.rightCols(random.integer(1, kSteps)).setZero();
    setpoints_.rightCols(random.integer(1, kSteps)).setZero();
    wanted << model.Bd * disturbances_, setpoints_;
    Vector target(n + m);
    target << last.target_state, last.target_input;
    rests_ = Matrix(balance.partialPivLu().solve(wanted)).colwise() + target;
    disturbances_.colwise() += last.disturbance;
    setpoints_.colwise() += model.C * last.target_state;
    trajectory_ = random.normal(n + m, with_trajectory ? random.integer(1, kSteps) : 0).colwise() + target;
    states_ = trajectory_.topRows(n);
    inputs_ = trajectory_.bottomRows(m);

    const Limits& limits = last.plant.limits;
    bounds_ = {tighten(limits.state, last.target_state, random), tighten(limits.input, last.target_input, random),
               tighten(limits.input_rate, Vector::Zero(m), random),
               tighten(limits.output, model.C * last.target_state, random)};
  }

  // As seen so many steps from now.
  Preview preview(Index now = 0) const {
    const auto view = [&](const Sides& sides) {
      return PreviewBounds{table_of(sides.min, now), table_of(sides.max, now)};
    };
    return {.setpoint = table_of(setpoints_, now),
            .disturbance = table_of(disturbances_, now),
            .limits = {view(bounds_[0]), view(bounds_[1]), view(bounds_[2]), view(bounds_[3])},
            .state = table_of(states_, now),
            .input = table_of(inputs_, now)};
  }

  // The scenario that has that step's disturbance and limits for ever.
  Scenario at(Index step) const {
    const Index i = std::min(step, kSteps);
    Scenario scenario = last_;
    scenario.disturbance = disturbances_.col(i);
    scenario.target_state = rests_.col(i).head(last_.state.size());
    scenario.target_input = rests_.col(i).tail(last_.target_input.size());
    Limits& limits = scenario.plant.limits;
    for (int kind = 0; Bounds* bounds : {&limits.state, &limits.input, &limits.input_rate, &limits.output}) {
      const Sides& sides = bounds_.at(kind++);
      const Index row = std::min(bounds == &limits.state || bounds == &limits.output ? i + 1 : i, kSteps);
      bounds->min = sides.min.col(row);
      bounds->max = sides.max.col(row);
    }
    return scenario;
  }

  Regulation regulation() const {
    Regulation problem(last_);
    const Index n = last_.state.size();
    const Index m = last_.target_input.size();
    const auto about_target = [&](const Vector& point) {
      const Vector input = point.tail(m) - last_.target_input;
      return Vector((Vector(n + 2 * m) << point.head(n) - last_.target_state, input, input).finished());
    };
    for (Index i = 0; i < kSteps; ++i) {
      const Regulation own(at(i));
      problem.ahead.push_back({about_target(rests_.col(i)),
                               about_target(i < trajectory_.cols() ? trajectory_.col(i) : rests_.col(i)), own.lo,
                               own.hi});
    }
    return problem;
  }

 private:
  struct Sides {
    Matrix min, max;
  };

  // For a stretch of steps, a side comes nearer to the value at the target, or passes it.
  static Sides tighten(const Bounds& bounds, const Vector& at_target, Random& random) {
    Sides sides{bounds.min.replicate(1, kSteps + 1), bounds.max.replicate(1, kSteps + 1)};
    for (Index i = 0; i < bounds.min.size(); ++i) {
      Matrix& side = random.chance(0.5) ? sides.min : sides.max;
      const int first = random.integer(0, kSteps - 1);
      if (std::isinf(side(i, 0))) continue;
      const double value =
          at_target(i) + (side(i, 0) - at_target(i)) * random.uniform(at_target(i) == 0 ? 0.1 : -0.1, 1);
      side.row(i).segment(first, random.integer(0, kSteps - first)).setConstant(value);
    }
    return sides;
  }

  Scenario last_;
  Matrix setpoints_, disturbances_, rests_, trajectory_, states_, inputs_;
  std::array<Sides, 4> bounds_;
};

Scenario scenario_for(unsigned seed, Random& random) {
  return random_scenario({.coupled = seed % 5 == 0,
                          .rates = seed % 2 == 0,
                          .moves = seed % 3 == 0,
                          .soft = seed % 4 < 2,
                          .tracking = true,
                          .dead_time = seed % 7 == 0},
                         random);
}

Answer answer_of(Controller& controller, const Scenario& now, const Preview& preview, Method method = Method::kAuto) {
  Sample sample = now.sample();
  sample.preview = &preview;
  sample.method = method;
  return Answer(controller.step(sample));
}

// Whatever the status, each step keeps its own rate limits, and its own input limits if those let it.
void expect_safe(const Future& future, const Scenario& last, const Answer& answer) {
  Vector previous = last.previous_input;
  for (Index i = 0; i < std::min(answer.inputs.cols(), kSteps + 2); ++i) {
    const Limits limits = future.at(i).plant.limits;
    const auto excess = [](const Bounds& bounds, const Vector& value) {
      return bounds.min.size() == 0 ? 0 : (value - bounds.max).cwiseMax(bounds.min - value).maxCoeff();
    };
    EXPECT_LE(excess(limits.input_rate, answer.inputs.col(i) - previous), 1e-9) << i;
    if (answer.message.find("rate limits") == std::string::npos) {
      EXPECT_LE(excess(limits.input, answer.inputs.col(i)), 1e-9) << i << answer.message;
    }
    previous = answer.inputs.col(i);
  }
}

TEST(Preview, GivesThePlanOfALongHorizon) {
  int optimal = 0;
  int infeasible = 0;
  for (const unsigned seed : seeds(150)) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Scenario last = scenario_for(seed, random);
    const Future future(last, random.chance(0.4), random);
    Controller controller(Design::create(last.plant));
    const Answer answer = answer_of(controller, last, future.preview());
    expect_safe(future, last, answer);
    const Solution reference = solve_reference(future.regulation());
    if (reference.kind == Solution::Kind::kInfeasible) {
      EXPECT_EQ(answer.status, Status::kInfeasible) << answer.message;
      ++infeasible;
    } else if (reference.kind == Solution::Kind::kOptimal) {
      ASSERT_EQ(answer.status, Status::kOptimal) << answer.message;
      const Index steps = std::min(answer.inputs.cols(), reference.inputs.cols());
      const Matrix expected = reference.inputs.leftCols(steps).colwise() + last.target_input;
      EXPECT_LE((expected - answer.inputs.leftCols(steps)).lpNorm<Eigen::Infinity>(),
                kTolerance * (1 + reference.inputs.lpNorm<Eigen::Infinity>()));
      EXPECT_NEAR(answer.cost, reference.cost, kTolerance * reference.cost);
      ++optimal;
    }
    EXPECT_TRUE(same(solve_cold(last), Answer(controller.step(last.sample())))) << "the preview left a trace";
  }
  EXPECT_GT(optimal, 4 * infeasible / 5);
  EXPECT_GT(infeasible, 0);
}

TEST(Preview, ThatSlidesByAStepGoesOnWithItsPlanAndStartsWarm) {
  int warm = 0;
  int cold = 0;
  for (const unsigned seed : seeds(60)) {
    SCOPED_TRACE(seed);
    Random random(seed);
    Scenario now = scenario_for(seed, random);
    const Future future(now, random.chance(0.4), random);
    const auto design = Design::create(now.plant);
    Controller controller(design);
    const Answer first = answer_of(controller, now, future.preview());
    for (Index step = 1; step < std::min<Index>(first.inputs.cols(), 5) && first.status == Status::kOptimal; ++step) {
      now.state = future.at(step - 1).next_state(now.state, first.inputs.col(step - 1));
      now.previous_input = first.inputs.col(step - 1);
      const Preview preview = future.preview(step);
      Sample sample = now.sample();
      sample.preview = &preview;
      cold += Controller(design).step(sample).iterations;
      const Reply& reply = controller.step(sample);
      warm += reply.iterations;
      ASSERT_EQ(reply.status, Status::kOptimal) << reply.message;
      EXPECT_LE((Answer(reply).inputs.col(0) - first.inputs.col(step)).norm(), 10 * kTolerance);
    }
  }
  EXPECT_LT(3 * warm, cold);
}

TEST(Preview, GetsTheSameAnswerFromAfbsAndASafeOneWithoutTime) {
  int compared = 0;
  for (const unsigned seed : seeds(12)) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Scenario last = scenario_for(seed, random);
    const Future future(last, true, random);
    const Preview preview = future.preview();
    Controller controller(Design::create(last.plant));
    Sample hurried = last.sample();
    hurried.preview = &preview;
    hurried.time_limit = 1e-300;
    expect_safe(future, last, Answer(controller.step(hurried)));

    const Answer usual = answer_of(controller, last, preview);
    if (usual.status != Status::kOptimal) continue;
    Controller other(controller.design());
    const Answer afbs = answer_of(other, last, preview, Method::kAfbs);
    if (afbs.status == Status::kIterationLimit) continue;
    EXPECT_EQ(afbs.status, Status::kOptimal) << afbs.message;
    EXPECT_NEAR(afbs.cost, usual.cost, 1e-3 * usual.cost);
    ++compared;
  }
  EXPECT_GT(compared, 0);
}

}  // namespace
}  // namespace clqr::core::test
