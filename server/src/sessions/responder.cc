#include "sessions/responder.h"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "messages/sample.h"
#include "sessions/memory.h"
#include "sessions/stored.h"

namespace clqr::server {
namespace {

// Seconds that a sample may keep a completion queue's thread. Moving it to another thread costs a tenth of that.
constexpr double kPatience = 300e-6;

// With more states than this, the first step of a solve can outlast the patience by far.
constexpr core::Index kLargestQuickPlant = 60;

// A workspace up to this size is kept even when the server is short of memory.
constexpr std::size_t kSmallWorkspace = 1 << 20;

// A longer reply is not handed over for repeating.
constexpr std::size_t kLongestStoredReply = 1 << 18;

// Seconds. A shorter pause between two controllers counts as one step, as it must for a run that is faster than life.
constexpr double kShortestStop = 10;

double seconds_since_1970() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

double time_limit_of(const v1::Sample& sample, const Definition& definition) {
  return sample.has_time_limit() ? sample.time_limit() : definition.factored->time_limit;
}

// A loop sets with_law only for servers that know it. So that it can repeat a sample across a handover between a server
// that does and one that does not, in either direction, the field is no part of what is compared or stored.
void encode_contents(v1::Sample sample, std::string& bytes) {
  sample.clear_with_law();
  std::ignore = sample.SerializeToString(&bytes);
}

}  // namespace

Clock::time_point deadline_of(const v1::Sample& sample, const Definition& definition, Clock::time_point arrival) {
  const double time_limit = time_limit_of(sample, definition);
  return time_limit > 0 ? arrival + from_seconds(time_limit) : arrival;
}

Responder::Responder(Resources& resources)
    : resources_(resources), logged_status_(core::Status::kOptimal), charge_(resources.memory) {}

Responder::~Responder() = default;

bool Responder::answer(const Definition& definition, const v1::Sample& sample, Clock::time_point arrival, Pace pace,
                       std::string& reply) {
  try {
    if (repeats_last(sample)) {
      reply = numbered_.reply;
      return true;
    }
    if (!solve(definition, sample, arrival, pace, reply)) return false;
    remember(sample, reply);
    definition.factored->laws.recount();
    account();
  } catch (const Refusal& fault) {
    resources_.metrics.count_invalid_sample();
    encode_invalid(fault.what(), sample, definition.version.revision, reply);
  }
  return true;
}

void Responder::serve(const std::string& controller) {
  if (controller.empty() || controller != numbered_.controller) numbered_ = {controller};
}

void Responder::prepare(const Definition& definition) {
  if (controller_ != nullptr || definition.factored->design->model().A.rows() > kLargestQuickPlant) return;
  start(definition);
  charge_.set(controller_->bytes());
}

void Responder::skip_gap() {
  after_gap_ = true;
  if (controller_ != nullptr) controller_->skip_gap();
}

SavedState Responder::saved_state(bool last) const {
  if (controller_ == nullptr) return {};
  const core::Memory learnt = controller_->save();
  store::v1::Memory memory = to_stored(learnt);
  if (memory.has_estimate()) memory.mutable_estimate()->set_time(last_time_);
  if (!last) return {seal(memory)};

  store::v1::Handover handover;
  handover.mutable_last_input()->Add(learnt.last_input.begin(), learnt.last_input.end());
  handover.set_controller(numbered_.controller);
  if (numbered_.sequence) handover.set_sequence(*numbered_.sequence);
  if (numbered_.reply.size() <= kLongestStoredReply) {
    handover.set_sample(numbered_.sample);
    handover.set_reply(numbered_.reply);
  }
  return {seal(memory), seal(handover)};
}

void Responder::inherit(const Definition& definition, const SavedState& saved_state) {
  store::v1::Memory memory;
  store::v1::Handover handover;
  const bool has_memory = unseal(saved_state.memory, memory);
  const bool has_handover = unseal(saved_state.handover, handover);
  if (!has_memory && !saved_state.memory.empty()) {
    log::warning("what the session had learnt is damaged, so it starts afresh", {{"session", definition.name}});
  }
  numbered_ = {handover.controller(), handover.has_sequence() ? std::optional(handover.sequence()) : std::nullopt,
               handover.sample(), handover.reply()};
  start(definition);
  last_time_ = memory.estimate().time();
  after_gap_ = true;
  if (!has_memory && !has_handover) return;

  core::Memory learnt = from_stored(memory);
  learnt.last_input.assign(handover.last_input().begin(), handover.last_input().end());
  controller_->restore(learnt);
}

void Responder::start(const Definition& definition) {
  const std::shared_ptr<const core::Design>& design = definition.factored->design;
  const Capacity& capacity = resources_.capacity;
  controller_ = std::make_unique<core::Controller>(
      design, core::Budget{.max_horizon = capacity.horizon, .max_bytes = capacity.session_memory});
  slow_ = design->model().A.rows() > kLargestQuickPlant;
}

bool Responder::repeats_last(const v1::Sample& sample) const {
  if (!sample.has_sequence() || !numbered_.sequence || sample.sequence() > *numbered_.sequence) return false;
  if (sample.sequence() < *numbered_.sequence) {
    throw invalid(fmt::format("sequence is {}, but {} has been answered", sample.sequence(), *numbered_.sequence));
  }
  std::string contents;
  encode_contents(sample, contents);
  if (numbered_.reply.empty() || contents != numbered_.sample) {
    throw invalid(fmt::format("sequence is {}, but another sample has had that number", sample.sequence()));
  }
  return true;
}

bool Responder::solve(const Definition& definition, const v1::Sample& sample, Clock::time_point arrival, Pace pace,
                      std::string& reply) {
  const double time_limit = time_limit_of(sample, definition);
  if (!(time_limit > 0)) throw invalid(fmt::format("time_limit is {}, but must be positive", time_limit));
  if (const double longest = resources_.capacity.time_limit; time_limit > longest) {
    throw past_limit(fmt::format("time_limit may be at most {} s", longest), "max-time-limit");
  }
  thread_local SampleParts parts;  // Keeps its storage.
  core::Sample converted = to_core(sample, definition.factored->filter_id, parts);

  if (controller_ == nullptr) start(definition);
  if (const auto& design = definition.factored->design; design != controller_->design()) {
    controller_->redesign(design);
    charge_is_stale_ = true;
    slow_ = slow_ || design->model().A.rows() > kLargestQuickPlant;
  }
  if (slow_ && pace == Pace::kQuickOnly) return false;
  converted.missed = missed_before(sample, definition);

  converted.time_limit = time_limit;
  converted.waited = to_seconds(Clock::now() - arrival);
  const core::Reply* result =
      pace == Pace::kQuickOnly ? controller_->step_if_quick(converted, kPatience) : &controller_->step(converted);
  if (result == nullptr) return false;
  if (result->status == core::Status::kInvalidSample) throw invalid(result->message);
  after_gap_ = false;
  if (controller_->design()->filter() != nullptr) last_time_ = seconds_since_1970();

  // A solve that was cut short does not show that the next one will be quick.
  slow_ = result->solve_seconds > kPatience || (slow_ && result->status == core::Status::kTimeLimit);
  encode_reply(*result, sample, definition.version.revision, reply);
  resources_.metrics.count_solve(*result, converted.waited + result->solve_seconds);
  report(definition, *result);
  return true;
}

// By the sequence numbers. Where a new controller's say nothing, by the clock.
std::uint64_t Responder::missed_before(const v1::Sample& sample, const Definition& definition) const {
  constexpr double kMost = 1e9;
  if (sample.has_sequence() && numbered_.sequence) return sample.sequence() - *numbered_.sequence - 1;
  if (!after_gap_ || last_time_ == 0 || !definition.factored->sample_time) return 0;
  const double seconds = seconds_since_1970() - last_time_;
  if (!(seconds > kShortestStop)) return 0;
  return static_cast<std::uint64_t>(
      std::clamp(std::round(seconds / *definition.factored->sample_time) - 1, 0.0, kMost));
}

void Responder::remember(const v1::Sample& sample, const std::string& reply) {
  if (!sample.has_sequence()) {
    numbered_.reply.clear();
    return;
  }
  numbered_.sequence = sample.sequence();
  encode_contents(sample, numbered_.sample);
  numbered_.reply = reply;
}

// A change of status is worth a line, and a sample is not.
void Responder::report(const Definition& definition, const core::Reply& reply) {
  if (!last_solve_) last_solve_.emplace();
  last_solve_->update(reply);
  if (reply.status == logged_status_ || !definition.stored() || !status_lines_.allows()) return;
  logged_status_ = reply.status;
  if (reply.status == core::Status::kOptimal) {
    log::info("the plan is optimal again", {{"session", definition.name}});
  } else {
    log::warning("the plan is not optimal",
                 {{"session", definition.name}, {"status", core::to_string(reply.status)}, {"reason", reply.message}});
  }
}

// A running loop is never refused memory. When the server is short, it gives a large workspace back after each sample.
void Responder::account() {
  // Most samples meet no limit, and so need no more than the first one did.
  if (!std::exchange(charge_is_stale_, false) && last_solve_->horizon == 0 && last_solve_->iterations == 0) return;
  const auto held = [&] { return controller_->bytes() + numbered_.sample.capacity() + numbered_.reply.capacity(); };
  charge_.set(held());
  if (!resources_.memory.overdrawn() || controller_->bytes() <= kSmallWorkspace) return;
  controller_->redesign(controller_->design());
  numbered_.reply.shrink_to_fit();
  charge_.set(held());
}

}  // namespace clqr::server
