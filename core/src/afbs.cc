#include "clqr/core/afbs.h"

#include "clqr/core/h_infinity.h"
#include "control/target_limits.h"
#include "design/balance.h"
#include "design/linear_algebra.h"
#include "solve/solver.h"

namespace clqr::core {
namespace {

void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

// The paper's method needs a target strictly inside the limits. One that would lie on a limit gets this margin.
constexpr double kTargetMargin = 1e-3;

}  // namespace

AfbsOptions AfbsOptions::paper(const Design& design) {
  const Factorization& f = *design.problem().factorization;
  double radius = 1;
  for (const auto& pole : modes_of(in_units(f.regulator.lq.A, f.units.head(f.n))).poles) {
    radius = std::max(radius, std::abs(pole));
  }
  return {.w = 1 / (radius * radius), .row_scaling = false, .restarts = false, .early_finish = false};
}

struct Afbs::Parts {
  Parts(std::shared_ptr<const Design> given, const AfbsOptions& options)
      : design(std::move(given)),
        options(options),
        f(*design->problem().factorization),
        limits(std::ssize(f.regulator.limited)),
        target_limits(design->problem()),
        solver(f, {}),
        x0(f.stride),
        shifted(f.stride) {}

  void start(const Vector& state) {
    require(state.size() == f.n && state.allFinite(), "the state must be finite, with an entry for each column of K");
    std::ranges::copy(state, x0.begin());
    meter = unlimited();
    target_limits.set_state(x0.data());
    task.emplace(solver.task(f, target_limits.bounds(), x0.data(), meter));
    task->prover.begin(*task);
    solver.afbs().start(*task, options, shifted, fixed_lipschitz);
  }

  static Meter unlimited() { return {Clock::now(), kInfinity, std::numeric_limits<int>::max()}; }

  AfbsIteration& iteration() { return solver.afbs().iteration(); }

  std::shared_ptr<const Design> design;
  AfbsOptions options;
  const Factorization& f;
  Index limits;
  TargetLimits target_limits;
  Solver solver;
  Buffer x0;
  Multipliers shifted;
  Meter meter = unlimited();
  std::optional<Task> task;
  double fixed_lipschitz = 0;
};

Afbs::Afbs(std::shared_ptr<const Design> design, const AfbsOptions& options)
    : parts_(std::make_unique<Parts>(std::move(design), options)) {
  require(options.w > 0 && options.w <= 1, "AfbsOptions.w must be in (0, 1]");
  require(options.a >= 2, "AfbsOptions.a must be at least 2");
  require(options.tolerance >= 0, "AfbsOptions.tolerance must not be negative");
  const Problem& problem = parts_->design->problem();
  for (const double margin : {0.0, problem.plant.target.margin > 0 ? 0 : kTargetMargin}) {
    TargetSelector selector(problem, margin);
    selector.update(problem.plant.setpoint, Vector::Zero(problem.n), problem.output_offset);
    require(!selector.failed() && !selector.unmet(), "no steady state lies inside the plant's hard limits");
    parts_->target_limits.set_target(selector);
    parts_->target_limits.set_state(parts_->x0.data());
    if (parts_->target_limits.touches().empty()) break;
  }
  if (options.step == AfbsOptions::Step::kFixed) parts_->fixed_lipschitz = lipschitz_bound();
  start(Vector::Zero(parts_->f.n));
}

Afbs::Afbs(Afbs&&) noexcept = default;
Afbs& Afbs::operator=(Afbs&&) noexcept = default;
Afbs::~Afbs() = default;

void Afbs::start(const Vector& state) {
  parts_->shifted.reset();
  parts_->start(state);
}

void Afbs::start_shifted(const Vector& state) {
  parts_->shifted.assign(parts_->solver.afbs().by_position(parts_->iteration().mu()), 1);
  parts_->shifted.trim();
  parts_->start(state);
}

AfbsProgress Afbs::iterate() { return parts_->iteration().iterate(); }

AfbsProgress Afbs::run(int max_iterations) {
  AfbsProgress progress = AfbsProgress::kRunning;
  while (progress == AfbsProgress::kRunning && iterations() < max_iterations) progress = iterate();
  return progress;
}

int Afbs::iterations() const { return parts_->iteration().iterations(); }
double Afbs::lipschitz() const { return parts_->iteration().lipschitz(); }

int Afbs::horizon() const {
  return static_cast<int>(std::ssize(parts_->iteration().lambda()) / std::max<Index>(parts_->limits, 1));
}

Matrix Afbs::multipliers() const {
  return Eigen::Map<const Matrix>(parts_->iteration().lambda().data(), parts_->limits, horizon());
}

double Afbs::lipschitz_bound() const {
  const Factorization& f = parts_->f;
  if (parts_->limits == 0) return 0;
  const Matrix closed = f.forward.matrix();
  Matrix rows = closed(f.regulator.limited, Eigen::indexing::all);
  if (parts_->options.row_scaling) rows.array().colwise() *= f.per_scale(f.regulator.limited).array();
  const Matrix next = closed.topRows(f.n);
  const double norm = h_infinity_norm(next.leftCols(f.n), next.rightCols(f.m), rows.leftCols(f.n), rows.rightCols(f.m));
  return norm * norm;
}

// The Lagrangian's least value is the LQ law's cost + ½ Σ |z_i|² + μ'(y − limits).
Afbs::Point Afbs::evaluate(const Matrix& multipliers) {
  const Factorization& f = parts_->f;
  require(multipliers.rows() == parts_->limits && multipliers.allFinite(),
          "the multipliers must be finite, with a row for each limit");
  AfbsMethod& method = parts_->solver.afbs();
  Vector mu(multipliers.size());
  for (Index i = 0; i < mu.size(); ++i) mu[i] = method.row(i).weight * multipliers(i);

  const Task& task = *parts_->task;
  const Index steps = multipliers.cols();
  task.checker.check(task, method.by_position({mu.data(), mu.data() + mu.size()}));
  task.checker.extend(task, static_cast<int>(steps));
  const Eigen::Map<const Matrix> signals(task.checker.signals() - f.stride, f.stride, steps + 1);
  Point point{.inputs = signals.block(f.regulator.first_input, 1, f.m, steps),
              .states = signals.topRows(f.n),
              .smooth = -task.lq_cost - task.checker.effort() / 2,
              .gradient = signals.rightCols(steps)(f.regulator.limited, Eigen::indexing::all)};
  double limit_terms = 0;
  for (Index i = 0; i < mu.size(); ++i) {
    const auto [lo, hi, softness, weight] = method.row(i);
    point.smooth -= mu[i] * point.gradient(i);
    point.gradient(i) *= -weight;
    if (mu[i] != 0) limit_terms += mu[i] * ((mu[i] > 0 ? hi : lo) + softness * mu[i] / 2);
  }
  point.objective = point.smooth + limit_terms;
  return point;
}

}  // namespace clqr::core
