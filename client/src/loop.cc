#include "clqr/client/loop.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "client/src/files/plant_view.h"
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
    safe_.emplace(input_limits_of(session_->plant()));
    return true;
  }

  Decision accept(v1::Reply reply) {
    if (reply.status() == v1::STATUS_INVALID_SAMPLE) refuse(reply.message());
    misses_ = 0;
    plan_ = reply.inputs();
    target_ = reply.target();
    gain_ = reply.law().k();
    return {.input = {reply.input().begin(), reply.input().end()}, .source = Source::kReply, .reply = std::move(reply)};
  }

  Decision fall_back(const v1::Sample& sample) {
    if (misses_ < std::numeric_limits<int>::max()) ++misses_;
    if (!fits(target_)) {
      // There has been no reply, or none for a plant of this shape.
      plan_.Clear();
      target_.Clear();
      gain_.Clear();
    }
    const bool planned = std::cmp_less(misses_, plan_.rows());
    Vector input = planned ? Vector(row_of(plan_, misses_).begin(), row_of(plan_, misses_).end()) : follow_law(sample);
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

  // u = us + K e. A reply's K may be of another revision than the design, so its own width says whether e includes the
  // previous input.
  Vector follow_law(const v1::Sample& sample) const {
    const v1::Target target = target_in_force();
    const v1::Matrix& gain = gain_.values().empty() ? session_->design().k() : gain_;
    Vector error(states() + inputs());
    for (int i = 0; i < states(); ++i) error[i] = sample.state(i) - target.state(i);
    for (int i = 0; i < sample.previous_input_size(); ++i) {
      error[states() + i] = sample.previous_input(i) - target.input(i);
    }
    error.resize(gain.columns());
    Vector input(inputs());
    for (int i = 0; i < inputs(); ++i) input[i] = target.input(i) + safe::dot(row_of(gain, i), error);
    return input;
  }

  LoopOptions options_;
  Link link_;
  std::shared_ptr<const v1::Session> session_;
  std::optional<safe::SafeInput> safe_;  // For session_.

  std::uint64_t sequence_ = 0;
  int misses_ = 0;
  Vector last_input_;
  v1::Matrix plan_;  // The last reply's, as are the target and the gain.
  v1::Target target_;
  v1::Matrix gain_;  // Empty if it is the design's.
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
