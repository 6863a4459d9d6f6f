#include "clqr/core/controller.h"

#include <cmath>

#include "control/estimator.h"
#include "control/fallback.h"
#include "control/sample_check.h"
#include "text.h"

namespace clqr::core {

// A controller's state under one design.
class Controller::Loop {
 public:
  Loop(std::shared_ptr<const Design> design, const Budget& budget)
      : design_(std::move(design)),
        problem_(design_->problem()),
        f_(*problem_.factorization),
        budget_(budget),
        x0_(f_.stride),
        last_input_(problem_.m),
        probe_(problem_.m),
        mu_(f_.stride),
        last_mu_(f_.stride),
        estimator_(problem_),
        target_(problem_),
        safe_(problem_),
        writer_(problem_),
        solver_(f_, budget) {
    reply_.message.reserve(256);
  }

  // Null if the sample ran out of patience before its own time limit.
  const Reply* step(const Sample& sample, double patience) {
    const Clock::time_point start = Clock::now();
    reply_.message.clear();
    reply_.violations.clear();
    reply_.unrecoverable = false;
    if (!is_valid(sample, problem_, knows_last_input_, reply_.message)) [[unlikely]]
      return refuse();

    const double time_limit = sample.time_limit.value_or(problem_.plant.solver.time_limit);
    Meter meter(start, std::min(time_limit, patience), budget_.max_iterations);
    const double* previous = !sample.previous_input.empty() ? sample.previous_input.data()
                             : knows_last_input_            ? last_input_.data()
                                                            : nullptr;
    aim(sample, previous);
    const Task task = solver_.task(target_.corridor(), x0_.data(), meter);
    reply_.warm = warm_ && !sample.cold;
    shift_into(mu_);
    reply_.status = solve(task, sample.method.value_or(problem_.plant.solver.method), previous);

    const bool optimal = reply_.status == Status::kOptimal;
    const auto impatient = [&] {
      if (optimal || meter.ending() != Status::kTimeLimit || patience >= time_limit) [[likely]]
        return false;
      solver_.forget();
      return true;
    };
    if (impatient()) return nullptr;
    // The plan that breaks the limits least takes time too.
    const Trajectory plan = optimal ? accept(task) : fall_back(task, sample, previous);
    if (impatient()) return nullptr;
    writer_.write_plan(plan, sample, previous, safe_, reply_);
    writer_.write_violations(plan, target_, !optimal, reply_);

    estimator_.commit(sample);
    input_limited_ = target_.input_limited();
    for (int j = 0; j < problem_.m; ++j) last_input_(j) = reply_.input[j];
    knows_last_input_ = true;
    std::swap(mu_, last_mu_);
    warm_ = optimal || last_mu_.steps() > 0;
    reply_.iterations = meter.iterations();
    reply_.solve_seconds = meter.elapsed();
    return &reply_;
  }

  void skip_gap() { estimator_.skip_gap(); }

  Memory save() const {
    Memory memory;
    if (knows_last_input_) memory.last_input.assign(last_input_.begin(), last_input_.end());
    memory.disturbance_estimate.assign(estimator_.estimate().begin(), estimator_.estimate().end());
    for (int step = 0; step < last_mu_.steps(); ++step) {
      for (const Limit& limit : problem_.limits) {
        const double value = last_mu_[step * f_.stride + limit.entry];
        if (value != 0) memory.multipliers.push_back({limit.kind, limit.index, step, value});
      }
    }
    return memory;
  }

  void restore(const Memory& memory) {
    const Eigen::Map<const Vector> input(memory.last_input.data(), std::ssize(memory.last_input));
    knows_last_input_ = input.size() == problem_.m && input.allFinite();
    if (knows_last_input_) last_input_ = input;
    estimator_.restore(memory.disturbance_estimate);
    last_mu_.reset();
    for (const auto& [kind, index, step, value] : memory.multipliers) {
      const auto limit = std::ranges::find(problem_.limits, std::pair(kind, index),
                                           [](const Limit& l) { return std::pair(l.kind, l.index); });
      if (limit == problem_.limits.end() || step < 0 || step >= solver_.max_horizon()) continue;
      if (!std::isnormal(value) || std::isinf(value > 0 ? limit->max : limit->min)) continue;
      last_mu_.extend(step + 1);
      last_mu_[step * f_.stride + limit->entry] = value;
    }
    warm_ = last_mu_.steps() > 0;
  }

  std::unique_ptr<Loop> successor(std::shared_ptr<const Design> design) const {
    auto next = std::make_unique<Loop>(std::move(design), budget_);
    Memory memory = save();
    memory.disturbance_estimate.clear();
    if (next->problem_.n != problem_.n || next->problem_.m != problem_.m) memory.multipliers.clear();
    next->restore(memory);
    next->warm_ = next->warm_ || (warm_ && last_mu_.steps() == 0);
    next->estimator_.inherit(estimator_, knows_last_input_ ? last_input_.data() : nullptr);
    return next;
  }

  const std::shared_ptr<const Design>& design() const { return design_; }

  std::size_t bytes() const {
    return sizeof(*this) + mu_.bytes() + last_mu_.bytes() + target_.bytes() + writer_.bytes() + solver_.bytes() +
           (fallback_ ? sizeof(Fallback) + fallback_->bytes() : 0);
  }

 private:
  const Reply* refuse() {
    refusal_.status = Status::kInvalidSample;
    refusal_.message = reply_.message;
    return &refusal_;
  }

  // The last sample's multipliers one step on, or none for a cold start.
  void shift_into(Multipliers& mu) const { mu.assign(last_mu_, reply_.warm ? 1 : last_mu_.steps()); }

  // Finds the target, and the state as seen from it.
  void aim(const Sample& sample, const double* previous) {
    const std::span setpoint = sample.setpoint.empty() ? std::span(problem_.plant.setpoint) : sample.setpoint;
    Target& target = reply_.target;
    if (target_.update(setpoint, estimator_.push(sample, previous, input_limited_), target)) writer_.set_target(target);
    for (int i = 0; i < problem_.n; ++i) x0_[i] = sample.state[i] - target.state(i);
    for (int j = 0; j < f_.n - problem_.n; ++j) x0_[problem_.n + j] = previous[j] - target.input(j);
  }

  Status solve(const Task& task, Method method, const double* previous) {
    if (problem_.remembers_input) {
      std::copy_n(previous, problem_.m, probe_.data());
      if (!safe_.project(probe_.data(), previous)) [[unlikely]] {
        append(reply_.message, "previous_input lies too far outside the input limits for the rate limits to allow a ",
               "return in one sample; the input moves back as fast as it may");
        return Status::kInfeasible;
      }
    }
    if (target_.failed()) [[unlikely]]
      return Status::kNumericalError;
    if (const std::optional<LimitSide>& limit = target_.unmet()) [[unlikely]] {
      append(reply_.message, "no steady state lies strictly inside the hard limits, such as the ",
             limit->side == Side::kMax ? "max" : "min", " of ", limit->name,
             "; the plan leads to the one that breaks them least");
      return Status::kInfeasible;
    }
    return solver_.solve(task, method, mu_);
  }

  Trajectory accept(const Task& task) {
    double penalty = 0;
    for (const Limit& limit : problem_.limits) {
      if (limit.softness == 0) continue;
      for (int at = limit.entry; at < mu_.size(); at += f_.stride) penalty += limit.softness * mu_[at] * mu_[at];
    }
    reply_.cost = task.lq_cost + (task.checker.effort() + penalty) / 2;
    reply_.horizon = mu_.steps();
    if (fallback_) fallback_->forget();
    return {task.checker.signals(), std::max(reply_.horizon, 1)};
  }

  // Also leaves in mu_ what the next sample should start from.
  Trajectory fall_back(const Task& task, const Sample& sample, const double* previous) {
    if (!fallback_) fallback_ = std::make_unique<Fallback>(problem_);
    const Fallback::Situation situation{task, reply_.target, target_, previous, safe_};
    if (sample.cold) fallback_->forget();
    if (reply_.status == Status::kInfeasible) {
      reply_.unrecoverable = !fallback_->break_least(situation, solver_);
      mu_.reset();
    } else {
      shift_into(shifted_);
      if (!fallback_->better_of(situation, shifted_, mu_)) mu_.assign(shifted_);
      if (reply_.warm && !reply_.inputs.empty())
        fallback_->consider_inputs(situation, reply_.inputs.subspan(problem_.m), mu_);
      solver_.forget();
    }
    explain(task, sample);
    const Trajectory plan = fallback_->trajectory();
    reply_.horizon = plan.steps;
    reply_.cost = std::isfinite(fallback_->cost()) ? fallback_->cost() : std::numeric_limits<double>::max();
    return plan;
  }

  void explain(const Task& task, const Sample& sample) {
    std::string& message = reply_.message;
    if (reply_.unrecoverable) {
      append(message, message.empty() ? "" : "; ", "the plant cannot be recovered: an unstable mode grows faster than ",
             "the inputs can pull it back, and the input slows it as much as it can");
    }
    if (!message.empty()) return;
    switch (reply_.status) {
      case Status::kInfeasible:
        return append(message, "no inputs keep every hard limit from this state; the plan breaks them least");
      case Status::kTimeLimit:
        append(message, "the time limit of ", sample.time_limit.value_or(problem_.plant.solver.time_limit),
               " s ran out");
        break;
      case Status::kIterationLimit:
        append(message, "no optimal plan was found in ", task.meter.iterations(), " iterations");
        break;
      case Status::kHorizonLimit:
        append(message, "the plan needs a horizon of more than the ", task.max_horizon, " steps allowed");
        break;
      default:
        append(message, "rounding or overflow kept every plan from passing the final check");
    }
    append(message, "; the plan is the best safe one known");
  }

  std::shared_ptr<const Design> design_;
  const Problem& problem_;
  const Factorization& f_;
  Budget budget_;
  bool warm_ = false;  // Whether last_mu_ comes from an earlier sample.
  bool knows_last_input_ = false;
  bool input_limited_ = false;  // The last sample's target was.
  Buffer x0_;
  Vector last_input_, probe_;
  Multipliers mu_, last_mu_;
  Reply reply_;
  Estimator estimator_;
  TargetSelector target_;
  SafeInput safe_;
  PlanWriter writer_;
  Solver solver_;
  std::unique_ptr<Fallback> fallback_;
  Multipliers shifted_{f_.stride};
  Reply refusal_;
};

Controller::Controller(std::shared_ptr<const Design> design, Budget budget)
    : loop_(std::make_unique<Loop>(std::move(design), budget)) {}
Controller::Controller(Controller&&) noexcept = default;
Controller& Controller::operator=(Controller&&) noexcept = default;
Controller::~Controller() = default;

const Reply& Controller::step(const Sample& sample) { return *loop_->step(sample, kInfinity); }
const Reply* Controller::step_if_quick(const Sample& sample, double patience) { return loop_->step(sample, patience); }
void Controller::redesign(std::shared_ptr<const Design> design) { loop_ = loop_->successor(std::move(design)); }
void Controller::skip_gap() { loop_->skip_gap(); }
Memory Controller::save() const { return loop_->save(); }
void Controller::restore(const Memory& memory) { loop_->restore(memory); }
const std::shared_ptr<const Design>& Controller::design() const { return loop_->design(); }
std::size_t Controller::bytes() const { return loop_->bytes(); }

}  // namespace clqr::core
