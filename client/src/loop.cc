#include "clqr/client/loop.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "input_limits.h"
#include "link.h"
#include "sample_check.h"
#include "tracker.h"

namespace clqr::client {
namespace {

LoopOptions checked(const LoopOptions& options) {
  const double seconds = options.deadline.count();
  if (std::isnan(seconds) || seconds <= 0 || seconds > 1e6) {
    refuse("deadline must be above 0 and at most 1e6 seconds");
  }
  if (options.max_misses < 1) refuse("max_misses must be at least 1");
  return options;
}

using Vector = std::vector<double>;

v1::Open open_request(const std::string& session, const LoopOptions& options) {
  v1::Open open;
  open.set_session(session);
  open.mutable_controller()->set_take_over(options.take_over);
  return open;
}

v1::Open open_request(const v1::Plant& plant, const LoopOptions& options) {
  if (options.take_over) refuse("take_over needs a named session");
  v1::Open open;
  *open.mutable_plant() = plant;
  return open;
}

}  // namespace

class Loop::State {
 public:
  State(const Client& client, v1::Open open, const LoopOptions& options)
      : options_(checked(options)), link_(client, std::move(open)) {
    follow_session();
  }

  Decision step(v1::Sample sample) {
    const auto deadline = Link::Clock::now() + std::chrono::duration_cast<Link::Clock::duration>(options_.deadline);
    complete(sample);
    std::optional<v1::Reply> reply = link_.exchange(sample, deadline);
    if (follow_session() && !reply) check(sample);  // The plant may have changed its shape.
    Decision decision = reply ? accept(sample, *std::move(reply)) : fall_back(sample);
    last_input_ = decision.input;
    return decision;
  }

  const v1::Session& session() const { return *session_; }

 private:
  int states() const { return session_->design().model().b().rows(); }
  int inputs() const { return session_->design().model().b().columns(); }

  void check(const v1::Sample& sample) const { check_sample(sample, *session_); }

  void complete(v1::Sample& sample) {
    if (sample.has_sequence()) refuse("sequence must be absent, as the loop numbers the samples");
    if (sample.previous_input().empty() && std::ssize(last_input_) == inputs()) {
      sample.mutable_previous_input()->Assign(last_input_.begin(), last_input_.end());
    }
    check(sample);
    sample.set_sequence(++sequence_);
    if (auto prediction = tracker_.predict(sample)) *sample.mutable_prediction() = *std::move(prediction);
    if (!sample.has_time_limit()) {
      const v1::SolverOptions& solver = session_->plant().solver();
      sample.set_time_limit(std::min(options_.deadline.count() / 2, solver.has_time_limit() ? solver.time_limit() : 1));
    }
  }

  // Returns whether the link has seen the session anew.
  bool follow_session() {
    if (session_ == link_.session()) return false;
    session_ = link_.session();
    safe_.emplace(input_limits_of(session_->plant()));
    tracker_.follow(session_);
    return true;
  }

  Decision accept(const v1::Sample& sample, v1::Reply reply) {
    if (reply.status() == v1::STATUS_INVALID_SAMPLE) refuse(reply.message());
    misses_ = 0;
    tracker_.adopt(sample, reply);
    plan_ = reply.inputs();
    if (has_estimator(session_->plant())) planned_states_ = reply.states();
    target_ = reply.target();
    *orders_.mutable_manual() = sample.manual();
    *orders_.mutable_limits() = sample.limits();
    *orders_.mutable_preview()->mutable_limits() = sample.preview().limits();
    if (target_.reached() && std::ranges::count(sample.manual(), true) == 0) free_target_ = target_;
    gain_ = reply.law().k();
    return {.input = {reply.input().begin(), reply.input().end()}, .source = Source::kReply, .reply = std::move(reply)};
  }

  Decision fall_back(const v1::Sample& sample) {
    if (misses_ < std::numeric_limits<int>::max()) ++misses_;
    // There may have been no reply for a plant of this shape. Or its law holds an input that is needed again.
    if (!fits(target_) || frees_an_input(session_->plant().limits(), orders_, sample, inputs(), target_.reached())) {
      plan_.Clear();
      target_ = free_target_;
      gain_.Clear();
      orders_.Clear();
    }
    const bool planned = std::cmp_less(misses_, plan_.rows());
    const Vector state = tracker_.correct(sample);
    Vector input = planned ? follow_plan(sample, state) : follow_law(sample, state);
    follow_orders(session_->plant().limits(), sample, inputs(), *safe_);
    safe_->make_safe(input.data(), sample.previous_input().empty() ? nullptr : sample.previous_input().data());
    return {.input = std::move(input),
            .source = planned ? Source::kPlan : Source::kLqLaw,
            .misses = misses_,
            .control_lost = link_.replaced() || misses_ >= options_.max_misses,
            .reason = link_.reason()};
  }

  bool fits(const v1::Target& target) const {
    return target.state_size() == states() && target.input_size() == inputs();
  }

  // An older server's session has no target.
  v1::Target target_in_force() const {
    if (fits(target_)) return target_;
    if (fits(session_->target())) return session_->target();
    v1::Target operating_point;
    *operating_point.mutable_state() = session_->plant().operating_point().state();
    *operating_point.mutable_input() = session_->plant().operating_point().input();
    operating_point.mutable_state()->Resize(states(), 0);
    operating_point.mutable_input()->Resize(inputs(), 0);
    return operating_point;
  }

  // input + K e. A reply's K may be of another revision than the design, so its own width says whether e includes the
  // previous input.
  Vector with_feedback(std::span<const double> input, Vector error, const Vector& input_error) const {
    const v1::Matrix& gain = gain_.values().empty() ? session_->design().k() : gain_;
    error.insert(error.end(), input_error.begin(), input_error.end());
    error.resize(gain.columns());
    Vector result(input.begin(), input.end());
    for (int i = 0; i < inputs(); ++i) result[i] += safe::dot(row_of(gain, i), error);
    return result;
  }

  Vector follow_law(const v1::Sample& sample, const Vector& state) const {
    const v1::Target target = target_in_force();
    return with_feedback(span_of(target.input()), difference(state, span_of(target.state())),
                         difference(span_of(sample.previous_input()), span_of(target.input())));
  }

  // A plan that starts from an estimate is never quite right, and an unstable plant would run away from it.
  Vector follow_plan(const v1::Sample& sample, const Vector& state) const {
    const std::span<const double> input = row_of(plan_, misses_);
    const bool has_states = planned_states_.rows() > plan_.rows() && planned_states_.columns() == state.size();
    if (!has_estimator(session_->plant()) || !has_states) return {input.begin(), input.end()};
    return with_feedback(input, difference(state, row_of(planned_states_, misses_)),
                         difference(span_of(sample.previous_input()), row_of(plan_, misses_ - 1)));
  }

  LoopOptions options_;
  Link link_;
  std::shared_ptr<const v1::Session> session_;
  std::optional<safe::SafeInput> safe_;  // For session_.
  Tracker tracker_;

  std::uint64_t sequence_ = 0;
  int misses_ = 0;
  Vector last_input_;
  v1::Matrix plan_;  // The last reply's, as are the target and the gain.
  v1::Matrix planned_states_;
  v1::Target target_;
  v1::Matrix gain_;         // Empty if it is the design's.
  v1::Sample orders_;       // The manual flags and limits that it was made under.
  v1::Target free_target_;  // The last that met its setpoint with no input in manual.
};

Loop::Loop(const Client& client, const std::string& session, const LoopOptions& options)
    : state_(std::make_unique<State>(client, open_request(session, options), options)) {}

Loop::Loop(const Client& client, const v1::Plant& plant, const LoopOptions& options)
    : state_(std::make_unique<State>(client, open_request(plant, options), options)) {}

Loop::Loop(Loop&&) noexcept = default;
Loop& Loop::operator=(Loop&&) noexcept = default;
Loop::~Loop() = default;

Decision Loop::step(v1::Sample sample) { return state_->step(std::move(sample)); }

const v1::Session& Loop::session() const { return state_->session(); }

}  // namespace clqr::client
