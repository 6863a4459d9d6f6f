#include "clqr/core/controller.h"

#include <cmath>

#include "control/estimator.h"
#include "control/fallback.h"
#include "control/reach.h"
#include "control/sample_check.h"
#include "text.h"

namespace clqr::core {
namespace {

// A caller that does not read the law would go on with the design's, which lets go of held inputs. It gets this many
// steps of the right one.
constexpr int kStepsWithoutLaw = 100;

// Tries at a target that the one-way quantities can reach.
constexpr int kReachAttempts = 4;

}  // namespace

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
        limits_(problem_),
        safe_(problem_.inputs.limits),
        writer_(problem_),
        planner_(problem_, budget) {
    if (!problem_.one_way.empty()) reach_ = std::make_unique<Reach>(problem_);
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
    const bool may_give_up = patience < time_limit;
    const std::span setpoint = sample.setpoint.empty() ? std::span(problem_.plant.setpoint) : sample.setpoint;
    const Now now{sample, previous, meter};
    planner_.start(setpoint, meter, /*in_background=*/!may_give_up, sample.cold);
    aim(now, choose_target(now, setpoint));
    if (may_give_up && planner_.makes_do()) return nullptr;
    reply_.warm = warm_ && !sample.cold;
    shift_into(mu_);
    reply_.status = solve(now);

    const bool optimal = reply_.status == Status::kOptimal;
    const auto impatient = [&] {
      if (optimal || !may_give_up || (meter.ending() != Status::kTimeLimit && !planner_.makes_do())) [[likely]]
        return false;
      planner_.solver().forget();
      return true;
    };
    if (impatient()) return nullptr;
    // The plan that breaks the limits least takes time too.
    const Trajectory plan = optimal ? accept(now) : fall_back(now);
    if (impatient()) return nullptr;
    writer_.write_plan(plan, optimal ? &mu_ : nullptr, sample, previous, safe_, reply_);
    writer_.write_violations(plan, target_, !optimal, reply_);
    planner_.describe_law(reply_.law);
    if (optimal) mu_.shorten(binding_steps_);

    estimator_.commit(sample);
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
    memory.keeps_reserve = target_.keeps_reserve();
    return memory;
  }

  void restore(const Memory& memory) {
    const Eigen::Map<const Vector> input(memory.last_input.data(), std::ssize(memory.last_input));
    knows_last_input_ = input.size() == problem_.m && input.allFinite();
    if (knows_last_input_) last_input_ = input;
    estimator_.restore(memory.disturbance_estimate);
    target_.set_keeps_reserve(memory.keeps_reserve);
    last_mu_.reset();
    for (const auto& [kind, index, step, value] : memory.multipliers) {
      const auto limit = std::ranges::find(problem_.limits, std::pair(kind, index),
                                           [](const Limit& l) { return std::pair(l.kind, l.index); });
      if (limit == problem_.limits.end() || limit->pinned || step < 0 || step >= planner_.max_horizon()) continue;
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
    return sizeof(*this) + mu_.bytes() + last_mu_.bytes() + target_.bytes() + limits_.bytes() + writer_.bytes() +
           planner_.bytes() + (reach_ ? sizeof(Reach) + reach_->bytes() : 0) +
           (fallback_ ? sizeof(Fallback) + fallback_->bytes() : 0);
  }

 private:
  // The sample in hand.
  struct Now {
    const Sample& sample;
    const double* previous;  // Null if unknown.
    Meter& meter;
  };

  const Reply* refuse() {
    refusal_.status = Status::kInvalidSample;
    refusal_.message = reply_.message;
    return &refusal_;
  }

  // The last sample's multipliers one step on, or none for a cold start.
  void shift_into(Multipliers& mu) const {
    mu.assign(last_mu_, reply_.warm ? 1 : last_mu_.steps());
    for (const OneWay& quantity : problem_.one_way) {
      if (limits_.bounds().limits(quantity.entry)) continue;
      for (int at = quantity.entry; at < mu.size(); at += f_.stride) mu[at] = 0;
    }
  }

  // Says whether the target is new.
  bool choose_target(const Now& now, std::span<const std::optional<double>> setpoint) {
    const bool is_new = target_.update(setpoint, estimator_.load(now.sample, now.previous));
    const Vector* load = estimator_.without_negligible_drift(now.sample, target_.target().state);
    return (load != nullptr && target_.update(setpoint, *load)) || is_new;
  }

  // Takes up the selector's target, after moving it if the plant has passed it for good or cannot be held at it.
  void aim(const Now& now, bool is_new) {
    measure_from_target(now, is_new);
    if (!limits_.one_way().empty() && reach_->find_present(limits_, now.sample.state, reply_.target)) {
      target_.keep_within_reach(reach_->least());
      measure_from_target(now, /*is_new=*/true);
    }
    if (planner_.aim(target_, limits_)) [[likely]]
      return;
    target_.keep_clear_of(planner_.unfit());
    measure_from_target(now, /*is_new=*/true);
  }

  void measure_from_target(const Now& now, bool is_new) {
    const Target& target = target_.target();
    if (is_new) {
      reply_.target = target;
      writer_.set_target(target);
      limits_.set_target(target_);
    }
    for (int i = 0; i < problem_.n; ++i) x0_[i] = now.sample.state[i] - target.state(i);
    for (int j = 0; j < f_.n - problem_.n; ++j) x0_[problem_.n + j] = now.previous[j] - target.input(j);
    limits_.set_state(x0_.data());
  }

  // Also sets the task, which stays valid for the rest of the sample.
  Status solve(const Now& now) {
    const Task& task = task_.emplace(planner_.task(limits_.bounds(), x0_.data(), now.meter));
    if (reach_) reach_->forget_inputs();
    if (problem_.remembers_input) {
      std::copy_n(now.previous, problem_.m, probe_.data());
      if (!safe_.make_safe(probe_.data(), now.previous)) [[unlikely]] {
        append(reply_.message, "previous_input lies too far outside the input limits for the rate limits to allow a ",
               "return in one sample; the input moves back as fast as it may");
        return Status::kInfeasible;
      }
    }
    if (target_.failed()) [[unlikely]]
      return Status::kNumericalError;
    if (const std::optional<LimitSide>& limit = target_.unmet()) [[unlikely]] {
      append(reply_.message, "no steady state keeps the hard limits, such as the ",
             limit->side == Side::kMax ? "max" : "min", " of ", limit->name,
             "; the plan leads to the one that breaks them least");
      return Status::kInfeasible;
    }
    const Method method = now.sample.method.value_or(problem_.plant.solver.method);
    const Status status = planner_.solve(task, method, mu_);
    const bool in_vain = status == Status::kInfeasible || status == Status::kNumericalError;
    return in_vain && !limits_.one_way().empty() ? solve_within_reach(now, method) : status;
  }

  // The target could not be reached, but one further on may be.
  Status solve_within_reach(const Now& now, Method method) {
    for (int attempt = 0; attempt < kReachAttempts; ++attempt) {
      Status status = reach_->find_earliest_rest(*task_, limits_, reply_.target, planner_.solver(), attempt);
      if (status != Status::kOptimal) return status;
      target_.keep_within_reach(reach_->least());
      const bool moved_far_enough = reach_->is_allowed_for(limits_, target_.target());
      aim(now, /*is_new=*/true);
      const Task& task = task_.emplace(planner_.task(limits_.bounds(), x0_.data(), now.meter));
      status = reach_->estimate(task, limits_, planner_, mu_);
      if (status == Status::kOptimal) status = planner_.solve(task, method, mu_);
      if (status == Status::kInfeasible && !moved_far_enough) return status;
      if (status != Status::kInfeasible && status != Status::kNumericalError) return status;
    }
    return Status::kNumericalError;
  }

  int least_steps(const Now& now) const {
    return now.sample.with_law || !planner_.holds_inputs() ? 0 : std::min(kStepsWithoutLaw, task_->max_horizon);
  }

  Trajectory accept(const Now& now) {
    const Planner::Optimum optimum = planner_.optimum(*task_, mu_, least_steps(now));
    reply_.cost = optimum.cost;
    reply_.horizon = optimum.horizon;
    binding_steps_ = optimum.binding_steps;
    if (fallback_) fallback_->forget();
    return optimum.plan;
  }

  // Also leaves in mu_ what the next sample should start from.
  Trajectory fall_back(const Now& now) {
    if (!fallback_) fallback_ = std::make_unique<Fallback>(problem_);
    const Fallback::Situation situation{*task_, planner_, target_, limits_, now.previous, safe_, least_steps(now)};
    if (now.sample.cold) fallback_->forget();
    if (reply_.status == Status::kInfeasible) {
      reply_.unrecoverable = !fallback_->break_least(situation);
      mu_.reset();
    } else if (reach_ &&
               !reach_->inputs().empty()) {  // The target is only just in reach, and any other plan passes it.
      fallback_->play(situation, reach_->inputs());
      planner_.solver().forget();
    } else {
      shift_into(shifted_);
      fallback_->make_the_best_of(situation, shifted_, mu_);
      if (reply_.warm && !reply_.inputs.empty())
        fallback_->consider_inputs(situation, reply_.inputs.subspan(problem_.m), mu_);
      planner_.solver().forget();
    }
    explain(now);
    const Trajectory plan = fallback_->trajectory();
    reply_.horizon = plan.steps;
    reply_.cost = std::isfinite(fallback_->cost()) ? fallback_->cost() : std::numeric_limits<double>::max();
    return plan;
  }

  void explain(const Now& now) {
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
        append(message, "the time limit of ", now.sample.time_limit.value_or(problem_.plant.solver.time_limit),
               planner_.makes_do() ? " s is too short to factor the law for these held inputs and free outputs, "
                                     "which goes on in the background"
                                   : " s ran out");
        if (!planner_.makes_do()) append(message, " after ", now.meter.iterations(), " iterations");
        break;
      case Status::kIterationLimit:
        append(message, "no optimal plan was found in ", now.meter.iterations(), " iterations, of ",
               budget_.max_iterations, " allowed");
        break;
      case Status::kHorizonLimit:
        append(message, "the plan needs a horizon of more than the ", planner_.max_horizon(), " steps allowed");
        break;
      default:
        append(message, "rounding or overflow kept every plan from passing the final check, which allows an error of ",
               Tolerance().accept, " of a limit's room");
    }
    append(message, "; the plan is the best safe one known");
  }

  std::shared_ptr<const Design> design_;
  const Problem& problem_;
  const Factorization& f_;
  Budget budget_;
  bool warm_ = false;  // Whether last_mu_ comes from an earlier sample.
  bool knows_last_input_ = false;
  int binding_steps_ = 0;  // Of an optimal plan's multipliers, those that are worth keeping.
  Buffer x0_;
  Vector last_input_, probe_;
  Multipliers mu_, last_mu_;
  Reply reply_;
  Estimator estimator_;
  TargetSelector target_;
  TargetLimits limits_;
  safe::SafeInput safe_;
  PlanWriter writer_;
  Planner planner_;
  std::optional<Task> task_;
  std::unique_ptr<Reach> reach_;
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
