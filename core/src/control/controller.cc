#include "clqr/core/controller.h"

#include "control/observer.h"
#include "control/optimizer.h"
#include "control/output_writer.h"
#include "control/sample_check.h"
#include "control/views.h"

namespace clqr::core {
namespace {

// The share of its time that a sample waits for a law to be factored. The rest is for the plan that it must otherwise
// make do with.
constexpr double kWaitingShare = 0.5;

}  // namespace

// A controller's state under one design.
class Controller::Loop {
 public:
  Loop(std::shared_ptr<const Design> design, const Budget& budget)
      : design_(std::move(design)),
        problem_(design_->problem()),
        budget_(budget),
        last_input_(problem_.m),
        loads_(problem_, design_->filter_design()),
        outlook_(problem_),
        orders_(problem_),
        roles_(orders_.roles()),
        optimizer_(std::make_unique<Optimizer>(problem_, nullptr, /*takes_orders=*/false, budget)),
        outputs_(problem_) {
    if (const FilterDesign* filter = design_->filter_design())
      observer_ = std::make_unique<Observer>(problem_, *filter);
    refusal_.status = Status::kInvalidSample;
    refusal_.message.reserve(256);
  }

  // Null if the sample ran out of patience before its own time limit.
  const Reply* step(const Sample& given, double seconds_of_patience) {
    const Clock::time_point start = Clock::now();
    refusal_.message.clear();
    if (!is_valid(given, problem_, knows_last_input_, refusal_.message)) [[unlikely]]
      return &refusal_;
    const bool looks_ahead = given.preview != nullptr;
    if (looks_ahead) outlook_.read(given);
    const Sample& sample = looks_ahead ? outlook_.now() : given;
    const Sample& last = looks_ahead ? outlook_.last() : given;
    const Outlook* outlook = looks_ahead && outlook_.steps() > 0 ? &outlook_ : nullptr;
    const Table disturbances = looks_ahead ? given.preview->disturbance : Table{};

    const double time_left =
        std::max(0.0, sample.time_limit.value_or(problem_.plant.solver.time_limit) - sample.waited);
    Meter meter(start, std::min(time_left, seconds_of_patience), budget_.max_iterations);
    const bool may_give_up = seconds_of_patience < time_left;
    const Patience patience{meter.time_at(kWaitingShare), /*in_background=*/!may_give_up};
    const double* previous = !sample.previous_input.empty() ? sample.previous_input.data()
                             : knows_last_input_            ? last_input_.data()
                                                            : nullptr;
    bool suits_roles = true;
    if (optimizer_->takes_orders() || has_orders(last)) [[unlikely]] {
      orders_.read(last, outlook, previous);
      if (!find_optimizer(patience) && may_give_up) return nullptr;
      suits_roles = roles_ == orders_.roles() && (optimizer_->variant() == nullptr || optimizer_->variant()->problem);
    }

    if (observer_) observer_->observe(sample, previous);
    const Estimate& estimate = observer_ ? observer_->estimate() : Estimate{.state = sample.state};
    loads_.observe(sample, estimate, previous);
    if (outlook != nullptr) loads_.look_ahead_to(last.disturbance);
    Reply* reply = optimizer_->step(
        {last, outlook, estimate.state, previous, loads_, orders_, suits_roles, meter, patience, may_give_up});
    if (reply == nullptr) return nullptr;

    if (observer_) {
      reply->estimate = estimate;
      observer_->commit();
    }
    loads_.commit(estimate.state);
    if (const Variant* variant = optimizer_->variant()) [[unlikely]] {
      if (variant->lost.count() > 0) outputs_.thaw_states(loads_.load(), disturbances, *reply);
      if (meter.iterations() > 0) design_->variants().recount();
    }
    outputs_.write_outputs(loads_.offset(), disturbances, *reply);
    for (int j = 0; j < problem_.m; ++j) last_input_(j) = reply->input[j];
    knows_last_input_ = true;
    reply->iterations = meter.iterations();
    reply->solve_seconds = meter.elapsed();
    return reply;
  }

  void skip_gap() { loads_.skip_gap(); }

  Memory save() const {
    Memory memory;
    if (knows_last_input_) memory.last_input.assign(last_input_.begin(), last_input_.end());
    memory.disturbance_estimate.assign(loads_.estimate().begin(), loads_.estimate().end());
    optimizer_->save(memory);
    if (observer_) memory.estimate = observer_->save();
    return memory;
  }

  void restore(const Memory& memory) {
    take_last_input(memory.last_input);
    loads_.restore(memory.disturbance_estimate);
    optimizer_->restore(memory);
    if (observer_) observer_->restore(memory.estimate);
  }

  std::unique_ptr<Loop> successor(std::shared_ptr<const Design> design) const {
    auto next = std::make_unique<Loop>(std::move(design), budget_);
    if (knows_last_input_) next->take_last_input(as_span(last_input_));
    next->optimizer_->inherit(*optimizer_);
    next->loads_.inherit(loads_, knows_last_input_ ? last_input_.data() : nullptr);
    if (observer_ && next->observer_) next->observer_->restore(observer_->save());
    return next;
  }

  const std::shared_ptr<const Design>& design() const { return design_; }

  std::size_t bytes() const {
    return sizeof(*this) + optimizer_->bytes() + orders_.bytes() + outputs_.bytes() +
           (observer_ ? observer_->bytes() : 0);
  }

 private:
  void take_last_input(std::span<const double> input) {
    knows_last_input_ = std::ssize(input) == problem_.m && as_vector(input).allFinite();
    if (knows_last_input_) last_input_ = as_vector(input);
  }

  // Takes up the optimizer for the orders' roles. False if its variant is not ready; the plant's own then stands in.
  bool find_optimizer(Patience patience) {
    const VariantKey& roles = orders_.roles();
    if (optimizer_->takes_orders() && roles == roles_) return true;
    const bool usual = std::ranges::count(roles, Role::kUsual) == problem_.m;
    std::shared_ptr<const Variant> variant = usual ? nullptr : design_->variants().find(roles, patience);
    const bool ready = usual || variant != nullptr;
    if (!ready && (!patience.in_background || (optimizer_->takes_orders() && optimizer_->variant() == nullptr)))
      return false;
    auto next = std::make_unique<Optimizer>(problem_, std::move(variant), /*takes_orders=*/true, budget_);
    next->inherit(*optimizer_);
    optimizer_ = std::move(next);
    roles_ = ready ? roles : VariantKey(problem_.m, Role::kUsual);
    return ready;
  }

  std::shared_ptr<const Design> design_;
  const Problem& problem_;
  Budget budget_;
  bool knows_last_input_ = false;
  Vector last_input_;
  std::unique_ptr<Observer> observer_;  // Null if samples carry the whole state.
  Loads loads_;
  Outlook outlook_;
  Orders orders_;
  VariantKey roles_;  // Those that the optimizer is for.
  std::unique_ptr<Optimizer> optimizer_;
  OutputWriter outputs_;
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
