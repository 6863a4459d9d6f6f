#include "control/optimizer.h"

#include <cmath>
#include <utility>

#include "control/views.h"
#include "text.h"

namespace clqr::core {
namespace {

// A caller that does not read the law would go on with the design's, which lets go of held inputs. It gets this many
// steps of the right one.
constexpr int kStepsWithoutLaw = 100;

// From this many steps on, a plan is worth keeping through an infeasible sample. A shorter one is soon found again.
constexpr int kLongPlan = 256;

// Tries at a target that the one-way quantities can reach.
constexpr int kReachAttempts = 4;

// A preview gets at most this share of a sample's time, at so many multiplications a second.
constexpr double kCourseShare = 0.25;
constexpr double kWorkPerSecond = 1e9;

}  // namespace

Optimizer::Optimizer(const Problem& plants, std::shared_ptr<const Variant> variant, bool takes_orders,
                     const Budget& budget)
    : plants_(plants),
      variant_(std::move(variant)),
      in_force_(takes_orders
                    ? std::make_unique<LimitsInForce>(variant_ && variant_->problem ? *variant_->problem : plants)
                    : nullptr),
      problem_(in_force_ ? in_force_->problem() : plants),
      f_(*problem_.factorization),
      budget_(budget),
      x0_(f_.stride),
      probe_(problem_.m),
      mu_(f_.stride),
      last_mu_(f_.stride),
      target_(problem_),
      limits_(problem_),
      safe_(plants.inputs.limits),
      writer_(problem_),
      planner_(problem_, budget) {
  if (!problem_.one_way.empty()) reach_ = std::make_unique<Reach>(problem_);
  reply_.message.reserve(256);
  follow_limits(nullptr);
}

Reply* Optimizer::step(const Now& now) {
  const Sample& sample = now.sample;
  reply_.message.clear();
  reply_.violations.clear();
  reply_.unrecoverable = false;
  if (!fit_course(now) && now.may_give_up) return nullptr;
  if (in_force_) {
    const Orders* scheduled = now.orders.steps() > 0 ? &now.orders : nullptr;
    if (in_force_->impose(sample, now.orders, now.suits_roles)) target_.forget();
    follow_limits(scheduled);
  }
  const auto setpoint = setpoint_of(sample);
  planner_.start(setpoint, now.patience, sample.cold);
  aim(now, choose_target(now, setpoint));
  if (now.may_give_up && makes_do(now)) return nullptr;
  reply_.warm = warm_ && !sample.cold;
  set_task(now);
  shift(last_mu_, mu_);
  planner_.solver().progress() = reply_.warm ? progress_ : Progress{};
  const bool ramps_back = problem_.remembers_input && !can_keep_input_limits(now);
  reply_.status = solve(now, ramps_back);
  const Progress progress = std::exchange(planner_.solver().progress(), {});
  if (cut_short_ || !now.suits_roles) [[unlikely]] {  // What was solved only stands in for the sample's problem.
    reply_.status = cut_short_.value_or(Status::kTimeLimit);
    if (!ramps_back) reply_.message.clear();
  }

  Trajectory plan = reply_.status == Status::kOptimal ? accept(now) : Trajectory{};
  if (reply_.status == Status::kOptimal && !std::isfinite(reply_.cost)) [[unlikely]]
    reply_.status = Status::kNumericalError;
  const bool optimal = reply_.status == Status::kOptimal;
  const auto impatient = [&] {
    if (optimal || !now.may_give_up || (now.meter.ending() != Status::kTimeLimit && !makes_do(now))) [[likely]]
      return false;
    planner_.solver().forget();
    return true;
  };
  if (impatient()) return nullptr;
  const bool resumes = now.meter.ending() && reply_.status != Status::kInfeasible;
  // The plan that breaks the limits least takes time too.
  if (!optimal) plan = fall_back(now);
  if (impatient()) return nullptr;
  writer_.write_plan(plan, optimal ? &mu_ : nullptr, now.state, now.previous, safe_, reply_);
  writer_.write_violations(plan, optimal ? &mu_ : nullptr, target_, now.outlook, planner_.law(), reply_);
  planner_.describe_law(*plants_.factorization, reply_.law);
  if (optimal) mu_.shorten(binding_steps_);
  if (variant_ && !variant_->fault.empty()) [[unlikely]]
    admit_fault();
  // Whatever else went wrong, only this status tells the caller that the input may lie outside its limits.
  if (ramps_back && !optimal) reply_.status = Status::kInfeasible;
  std::swap(mu_, last_mu_);
  progress_ = progress;
  resumes_ = !optimal && resumes;
  warm_ = optimal || last_mu_.steps() > 0;
  return &reply_;
}

void Optimizer::save(Memory& memory) const {
  for (int step = 0; step < last_mu_.steps(); ++step) {
    for (const Limit& limit : problem_.limits) {
      const double value = last_mu_[step * f_.stride + limit.entry];
      if (value != 0) memory.multipliers.push_back({limit.kind, limit.index, step, value});
    }
  }
  memory.keeps_reserve = target_.keeps_reserve();
}

void Optimizer::restore(const Memory& memory) {
  target_.set_keeps_reserve(memory.keeps_reserve);
  last_mu_.reset();
  progress_ = {};
  resumes_ = false;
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

void Optimizer::inherit(const Optimizer& other) {
  Memory memory;
  other.save(memory);
  if (other.problem_.n != problem_.n || other.problem_.m != problem_.m) memory.multipliers.clear();
  restore(memory);
  warm_ = warm_ || (other.warm_ && other.last_mu_.steps() == 0);
}

std::size_t Optimizer::bytes() const {
  return sizeof(*this) + mu_.bytes() + last_mu_.bytes() + shifted_.bytes() + played_.bytes() + target_.bytes() +
         limits_.bytes() + writer_.bytes() + planner_.bytes() + (reach_ ? sizeof(Reach) + reach_->bytes() : 0) +
         (fallback_ ? sizeof(Fallback) + fallback_->bytes() : 0) + (in_force_ ? problem_.bytes() : 0) +
         (courses_ ? courses_->bytes() : 0);
}

void Optimizer::follow_limits(const Orders* scheduled) {
  scheduled_ = scheduled;
  const safe::InputLimits& ranges = problem_.inputs.limits;
  for (int j = 0; j < problem_.m; ++j) safe_.set_ranges(j, ranges.input[j], ranges.rate[j]);
  writer_.follow_limits(scheduled);
}

// False if the sample's time is too short for all of the outlook's steps. A window must be able to cover them.
bool Optimizer::fit_course(const Now& now) {
  cut_short_.reset();
  course_steps_ = now.outlook != nullptr ? now.outlook->steps() : 0;
  if (course_steps_ == 0) [[likely]]
    return true;
  if (course_steps_ > planner_.longest_window()) {
    course_steps_ = planner_.longest_window();
    cut_short_ = Status::kHorizonLimit;
  }
  // A short one takes less time than the fallback does.
  constexpr double kFewestSteps = 64;
  const double affordable =
      std::max(kCourseShare * now.meter.seconds() * kWorkPerSecond / CourseSetter::work_per_step(f_), kFewestSteps);
  if (course_steps_ <= affordable) return true;
  course_steps_ = static_cast<int>(affordable);
  cut_short_ = Status::kTimeLimit;
  return false;
}

// The task stays valid until the target changes.
const Task& Optimizer::set_task(const Now& now) {
  if (course_steps_ > 0 && !courses_) courses_ = std::make_unique<CourseSetter>(problem_);
  limits_.follow(course_steps_ == 0 ? nullptr
                                    : &courses_->set(*now.outlook, scheduled_, course_steps_, target_, planner_,
                                                     limits_.bounds(), x0_.data()));
  return task_.emplace(planner_.task(limits_.bounds(), x0_.data(), now.meter));
}

// A plan that ramps towards a coming limit may miss it by rounding.
bool Optimizer::can_keep_input_limits(const Now& now) {
  std::copy_n(now.previous, problem_.m, probe_.data());
  if (scheduled_ != nullptr) scheduled_->set_step(0, safe_);
  if (safe_.make_safe(probe_.data(), now.previous)) [[likely]]
    return true;
  if (!in_force_) return false;
  bool rounded = false;
  for (const Limit& limit : problem_.limits) {
    if (limit.kind != LimitKind::kInput) continue;
    const Orders::Input& input = now.orders.input(limit.index, 0);
    const auto [min, max] = scheduled_ != nullptr ? input.reach : input.range;
    const double excess = std::max(probe_(limit.index) - max, min - probe_(limit.index));
    if (excess > Tolerance().aim * limit.near_span) return false;
    rounded = rounded || excess > 0;
  }
  return rounded;
}

std::span<const std::optional<double>> Optimizer::setpoint_of(const Sample& sample) {
  if (sample.setpoint.empty()) return problem_.plant.setpoint;
  if (!variant_ || !variant_->problem || variant_->lost_outputs.empty()) [[likely]]
    return sample.setpoint;
  setpoint_.assign(sample.setpoint.begin(), sample.setpoint.end());
  for (const int k : variant_->lost_outputs) setpoint_[k].reset();
  return setpoint_;
}

// The model of a variant sets its lost modes to zero at each step, and the load puts them back where they are now.
const Vector& Optimizer::load_of(const Now& now) {
  if (!variant_ || !variant_->problem || variant_->lost.count() == 0) [[likely]]
    return now.loads.load();
  load_ = as_vector(now.state) - problem_.plant.operating_point.state - now.loads.load();
  frozen_.noalias() = variant_->lost.left.transpose().lazyProduct(load_);
  load_ = now.loads.load();
  load_.noalias() += variant_->lost.right.lazyProduct(frozen_);
  return load_;
}

// The last sample's multipliers one step on, or none for a cold start.
void Optimizer::shift(const Multipliers& last, Multipliers& mu) const {
  mu.assign(last, reply_.warm ? 1 : last.steps());
  for (const OneWay& quantity : problem_.one_way) {
    for (int at = quantity.entry; at < mu.size(); at += f_.stride) {
      if (std::isinf(limits_.bounds().hi_at(at, quantity.entry))) mu[at] = 0;
    }
  }
  for (int j = 0; j < problem_.m && scheduled_ != nullptr; ++j) {
    for (int at = problem_.n + j; at < mu.size(); at += f_.stride) {
      if (std::isinf(limits_.bounds().bound_at(at, problem_.n + j, mu[at]))) mu[at] = 0;
    }
  }
}

// Says whether the target is new.
bool Optimizer::choose_target(const Now& now, std::span<const std::optional<double>> setpoint) {
  bool is_new = target_.update(setpoint, load_of(now), now.loads.offset());
  if (now.loads.drop_negligible_drift(now.state, target_.target().state)) {
    is_new = target_.update(setpoint, load_of(now), now.loads.offset()) || is_new;
  }
  return (in_force_ && now.suits_roles && in_force_->stop_at(target_.target().input, now.orders)) || is_new;
}

// Takes up the selector's target, after moving it if the plant has passed it for good or cannot be held at it.
void Optimizer::aim(const Now& now, bool is_new) {
  measure_from_target(now, is_new);
  const bool may_come_back = now.outlook != nullptr && now.outlook->changes_what_is_possible();
  if (!limits_.one_way().empty() && !may_come_back && reach_->find_present(limits_, now.state, reply_.target)) {
    target_.keep_within_reach(reach_->least());
    measure_from_target(now, /*is_new=*/true);
  }
  if (planner_.aim(target_, limits_)) [[likely]]
    return;
  target_.keep_clear_of(planner_.unfit());
  measure_from_target(now, /*is_new=*/true);
}

void Optimizer::measure_from_target(const Now& now, bool is_new) {
  const Target& target = target_.target();
  if (is_new) {
    reply_.target = target;
    writer_.set_target(target);
    limits_.set_target(target_);
  }
  for (int i = 0; i < problem_.n; ++i) x0_[i] = now.state[i] - target.state(i);
  for (int j = 0; j < f_.n - problem_.n; ++j) x0_[problem_.n + j] = now.previous[j] - target.input(j);
  limits_.set_state(x0_.data(), now.outlook != nullptr);
}

Status Optimizer::solve(const Now& now, bool ramps_back) {
  const Task& task = *task_;
  if (reach_) reach_->forget_inputs();
  if (ramps_back && !(in_force_ && target_.overloaded())) [[unlikely]] {  // An overload is the better reason to give.
    append(
        reply_.message,
        scheduled_ != nullptr
            ? "the rate limits do not let the input keep its limits in every previewed step; it moves as fast as it may"
            : "previous_input lies too far outside the input limits for the rate limits to allow a "
              "return in one sample; the input moves back as fast as it may");
    return Status::kInfeasible;
  }
  if (target_.failed()) [[unlikely]]
    return Status::kNumericalError;
  if (const std::optional<LimitSide>& limit = target_.unmet()) [[unlikely]] {
    append(reply_.message, has_orders(now.sample) ? "with this sample's limits and any inputs in manual, " : "",
           "no steady state keeps the hard limits, such as the ", limit->side == Side::kMax ? "max" : "min", " of ",
           limit->name, "; the plan leads to the one that breaks them least");
    return Status::kInfeasible;
  }
  const Method method = now.sample.method.value_or(problem_.plant.solver.method);
  const Status status = planner_.solve(task, method, mu_);
  const bool in_vain = status == Status::kInfeasible || status == Status::kNumericalError;
  return in_vain && !limits_.one_way().empty() ? solve_within_reach(now, method) : status;
}

// The target could not be reached, but one further on may be.
Status Optimizer::solve_within_reach(const Now& now, Method method) {
  for (int attempt = 0; attempt < kReachAttempts; ++attempt) {
    Status status = reach_->find_earliest_rest(*task_, limits_, reply_.target, planner_.solver(), attempt);
    if (status != Status::kOptimal) return status;
    target_.keep_within_reach(reach_->least());
    const bool moved_far_enough = reach_->is_allowed_for(limits_, target_.target());
    aim(now, /*is_new=*/true);
    const Task& task = set_task(now);
    status = reach_->estimate(task, limits_, planner_, mu_);
    if (status == Status::kOptimal) status = planner_.solve(task, method, mu_);
    if (status == Status::kInfeasible && !moved_far_enough) return status;
    if (status != Status::kInfeasible && status != Status::kNumericalError) return status;
  }
  return Status::kNumericalError;
}

int Optimizer::least_steps(const Now& now) const {
  return now.sample.with_law || !planner_.holds_inputs() ? 0 : std::min(kStepsWithoutLaw, task_->max_horizon);
}

Trajectory Optimizer::accept(const Now& now) {
  const Planner::Optimum optimum = planner_.optimum(*task_, mu_, least_steps(now));
  reply_.cost = optimum.cost;
  reply_.horizon = optimum.horizon;
  binding_steps_ = optimum.binding_steps;
  if (fallback_) fallback_->forget();
  return optimum.plan;
}

// Also leaves in mu_ what the next sample should start from.
Trajectory Optimizer::fall_back(const Now& now) {
  if (!fallback_) fallback_ = std::make_unique<Fallback>(problem_);
  const Fallback::Situation situation{*task_,       planner_, target_,    limits_,
                                      now.previous, safe_,    scheduled_, least_steps(now)};
  if (now.sample.cold) fallback_->forget();
  if (reply_.status == Status::kInfeasible) {
    // Noise on a limit that a long plan rides makes single samples infeasible, and changes little else.
    shift(last_mu_, mu_);
    if (mu_.steps() < kLongPlan) mu_.reset();
    reply_.unrecoverable = !fallback_->break_least(situation, mu_);
  } else if (reach_ && !reach_->inputs().empty()) {  // The target is only just in reach, and any other plan passes it.
    fallback_->play(situation, reach_->inputs());
    played_.assign(mu_);
    planner_.solver().forget();
  } else {
    shift(resumes_ ? played_ : last_mu_, shifted_);
    played_.assign(mu_);
    fallback_->make_the_best_of(situation, shifted_, played_);
    if (reply_.warm && !reply_.inputs.empty())
      fallback_->consider_inputs(situation, reply_.inputs.subspan(problem_.m), played_);
    if (!now.meter.ending()) mu_.assign(played_);
    planner_.solver().forget();
  }
  explain(now);
  const Trajectory plan = fallback_->trajectory();
  reply_.horizon = plan.steps;
  reply_.cost = std::isfinite(fallback_->cost()) ? fallback_->cost() : std::numeric_limits<double>::max();
  return plan;
}

void Optimizer::explain(const Now& now) {
  std::string& message = reply_.message;
  if (reply_.unrecoverable) {
    append(message, message.empty() ? "" : "; ", "the plant cannot be recovered: an unstable mode grows faster than ",
           "the inputs can pull it back, and the input slows it as much as it can");
  }
  if (!message.empty()) return;
  switch (reply_.status) {
    case Status::kInfeasible:
      for (int j = 0; j < problem_.m && scheduled_ != nullptr; ++j) {
        const auto& [range, rate, reach] = scheduled_->input(j);
        if (now.orders.roles()[j] == Role::kPinned || (rate.min < 0 && rate.max > 0 && range.min < range.max)) continue;
        return append(message, "the preview's last row stops ", problem_.plant.names.input[j],
                      " for ever, and no inputs then reach the target within every hard limit. ",
                      "If it is freed later, add a row that says so");
      }
      return append(message, "no inputs keep every hard limit from this state; the plan breaks them least");
    case Status::kTimeLimit: {
      constexpr double kTellingShare = 0.1;
      const double time_limit = now.sample.time_limit.value_or(problem_.plant.solver.time_limit);
      append(message, "the time limit of ", time_limit,
             makes_do(now) ? " s is too short to factor the law for these held inputs and free outputs, "
                             "which goes on in the background"
                           : " s ran out");
      if (!makes_do(now)) append(message, " after ", now.meter.iterations(), " iterations");
      if (now.sample.waited > kTellingShare * time_limit)
        append(message, "; the sample waited ", now.sample.waited, " s in a queue");
      break;
    }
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

void Optimizer::admit_fault() {
  const bool lost = variant_->lost.count() > 0;
  reply_.message = variant_->fault;
  reply_.status = lost ? Status::kInfeasible : Status::kNumericalError;
  if (lost) reply_.target.reached = false;
}

}  // namespace clqr::core
