#include "clqr/client/loop.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "input_limits.h"
#include "link.h"

namespace clqr::client {
namespace {

using Numbers = google::protobuf::RepeatedField<double>;

[[noreturn]] void refuse(const std::string& message) { throw Error(grpc::INVALID_ARGUMENT, message); }

LoopOptions checked(const LoopOptions& options) {
  const double seconds = options.deadline.count();
  if (std::isnan(seconds) || seconds <= 0 || seconds > 1e6) {
    refuse("deadline must be above 0 and at most 1e6 seconds");
  }
  if (options.max_misses < 1) refuse("max_misses must be at least 1");
  return options;
}

void check_vector(const std::string& field, const Numbers& values, int size) {
  if (values.size() != size) {
    refuse(field + " has " + std::to_string(values.size()) + " numbers, but the plant needs " + std::to_string(size));
  }
  for (int i = 0; i < size; ++i) {
    if (!std::isfinite(values[i])) refuse(field + "[" + std::to_string(i) + "] is not finite");
  }
}

// The numbers, or zeros if there are none.
Vector or_zero(const Numbers& values, int size) {
  return values.empty() ? Vector(size) : Vector(values.begin(), values.end());
}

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
    Decision decision = reply ? accept(*std::move(reply)) : fall_back(sample);
    last_input_ = decision.input;
    return decision;
  }

  const v1::Session& session() const { return *session_; }

 private:
  int states() const { return session_->design().model().b().rows(); }
  int inputs() const { return session_->design().model().b().columns(); }

  // Checks what falling back relies on. The server checks the rest.
  void check(const v1::Sample& sample) const {
    check_vector("state", sample.state(), states());
    if (!sample.previous_input().empty()) {
      check_vector("previous_input", sample.previous_input(), inputs());
    } else if (session_->design().remembers_input()) {
      refuse("previous_input is needed with the first sample, as the plant has rate limits or a move weight");
    }
  }

  void complete(v1::Sample& sample) {
    if (sample.has_sequence()) refuse("sequence must be absent, as the loop numbers the samples");
    if (sample.previous_input().empty() && std::ssize(last_input_) == inputs()) {
      sample.mutable_previous_input()->Assign(last_input_.begin(), last_input_.end());
    }
    check(sample);
    sample.set_sequence(++sequence_);
    if (!sample.has_time_limit()) {
      const v1::SolverOptions& solver = session_->plant().solver();
      sample.set_time_limit(std::min(options_.deadline.count() / 2, solver.has_time_limit() ? solver.time_limit() : 1));
    }
  }

  // Returns whether the link has seen the session anew.
  bool follow_session() {
    if (session_ == link_.session()) return false;
    session_ = link_.session();
    limits_.emplace(session_->plant().limits(), or_zero(session_->plant().operating_point().input(), inputs()));
    return true;
  }

  Decision accept(v1::Reply reply) {
    if (reply.status() == v1::STATUS_INVALID_SAMPLE) refuse(reply.message());
    misses_ = 0;
    plan_ = reply.inputs();
    target_state_.assign(reply.target().state().begin(), reply.target().state().end());
    target_input_.assign(reply.target().input().begin(), reply.target().input().end());
    return {.input = {reply.input().begin(), reply.input().end()}, .source = Source::kReply, .reply = std::move(reply)};
  }

  Decision fall_back(const v1::Sample& sample) {
    if (misses_ < std::numeric_limits<int>::max()) ++misses_;
    if (std::ssize(target_state_) != states() || std::ssize(target_input_) != inputs()) {
      // There has been no reply, or none for a plant of this shape.
      plan_.Clear();
      target_state_ = or_zero(session_->plant().operating_point().state(), states());
      target_input_ = or_zero(session_->plant().operating_point().input(), inputs());
    }
    const bool planned = std::cmp_less(misses_, plan_.rows());
    const Vector previous(sample.previous_input().begin(), sample.previous_input().end());
    return {.input = limits_->make_safe(planned ? row_of(plan_, misses_) : lq_law(sample), previous),
            .source = planned ? Source::kPlan : Source::kLqLaw,
            .misses = misses_,
            .control_lost = link_.replaced() || misses_ >= options_.max_misses,
            .reason = link_.reason()};
  }

  // u = us + K e.
  Vector lq_law(const v1::Sample& sample) const {
    Vector error;
    error.reserve(states() + inputs());
    for (int i = 0; i < states(); ++i) error.push_back(sample.state(i) - target_state_[i]);
    if (session_->design().remembers_input()) {
      for (int i = 0; i < inputs(); ++i) error.push_back(sample.previous_input(i) - target_input_[i]);
    }
    Vector input = target_input_;
    for (int i = 0; i < inputs(); ++i) input[i] += dot(row_of(session_->design().k(), i), error);
    return input;
  }

  LoopOptions options_;
  Link link_;
  std::shared_ptr<const v1::Session> session_;
  std::optional<InputLimits> limits_;  // Those of session_.

  std::uint64_t sequence_ = 0;
  int misses_ = 0;
  Vector last_input_;
  v1::Matrix plan_;  // The last reply's, as is the target.
  Vector target_state_;
  Vector target_input_;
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
