#include "clqr/v1/control.pb.h"
#include "messages/sample.h"
#include "messages/wire.h"
#include "transport/routes.h"

namespace clqr::server {
namespace {

constexpr std::size_t kLongestId = 200;

// Each thread keeps its buffers from one sample to the next, unless a sample has made them larger than this.
constexpr std::size_t kKeptBytes = 1 << 16;

Claim claim_of(const v1::Controller& controller) {
  if (controller.id().size() > kLongestId) {
    throw invalid("controller.id may have at most " + std::to_string(kLongestId) + " bytes");
  }
  return {controller.id(), controller.take_over()};
}

// A call that holds a session and has its samples answered: at once if that is quick, and else by a solver.
class SampleCall : public Call {
 public:
  SampleCall(const CallSlot& slot, int reply_field) : Call(slot), reply_field_(reply_field) {}

 protected:
  virtual void send(const grpc::Slice& response) = 0;

  void on_start() override {
    place_.emplace(service().resources.streams, 1);
    read();
  }

  void on_end() override {
    hold_.reset();
    place_.reset();
  }

  void authorise() const override {
    if (!name_.empty()) caller().require(name_);
  }

  void choose_session(const std::string& name) {
    check_name(name, "session");
    name_ = name;
    authorise();
  }

  // Of the chosen session. `greet` runs in the pool, and `then` here with its result.
  template <typename Greet, typename Then>
  void claim_session(const Claim& claim, Greet greet, Then then, Clock::time_point first_try = Clock::now()) {
    const auto work = [this, claim, greet, first_try, name = name_, by = requester().name] {
      std::optional<Hold> hold = service().arbiter.open(name, claim, by, first_try);
      return hold ? std::optional(greet(std::move(*hold))) : std::nullopt;
    };
    offload(service().resources.openers, work, [=, this](auto greeting) {
      greeting ? then(std::move(*greeting)) : claim_session(claim, greet, then, first_try);
    });
  }

  void answer(const v1::Sample& sample) {
    const Attempt attempt = try_to_answer(*hold_->session(), hold_->ticket(), sample, Pace::kQuickOnly);
    if (attempt.progress == Session::Progress::kAnswered) return send(attempt.response);
    proceed(attempt, std::make_shared<const v1::Sample>(sample));
  }

  std::optional<Hold> hold_;

 private:
  struct Attempt {
    Session::Progress progress;
    grpc::Slice response;
  };

  // For any thread.
  Attempt try_to_answer(Session& session, Session::Ticket ticket, const v1::Sample& sample, Pace pace) const {
    thread_local std::string reply;
    const Session::Progress progress = session.answer(ticket, sample, arrival(), pace, reply);
    if (progress != Session::Progress::kAnswered) return {progress};
    Attempt attempt{progress, enclose(reply_field_, reply)};
    if (reply.capacity() > kKeptBytes) std::string().swap(reply);
    return attempt;
  }

  void proceed(const Attempt& attempt, const std::shared_ptr<const v1::Sample>& sample) {
    const std::shared_ptr<Session>& session = hold_->session();
    switch (attempt.progress) {
      case Session::Progress::kAnswered:
        return send(attempt.response);
      case Session::Progress::kBusy:
        return session->when_idle(resumer([this, sample] { answer(*sample); }));
      case Session::Progress::kSlow:
        return offload(
            service().resources.solvers,
            [this, session, ticket = hold_->ticket(), sample] {
              return try_to_answer(*session, ticket, *sample, Pace::kAny);
            },
            [this, sample](const Attempt& next) { proceed(next, sample); },
            deadline_of(*sample, *session->definition(), arrival()));
    }
  }

  const int reply_field_;
  std::string name_;  // Empty unless the session is a named one.
  std::optional<Charge> place_;
};

class ControlCall final : public SampleCall {
 public:
  explicit ControlCall(const CallSlot& slot) : SampleCall(slot, v1::ControlResponse::kReplyFieldNumber) {}

 private:
  struct Opening {
    Hold hold;
    grpc::Slice response;
  };

  void on_request() override { hold_ ? take_sample() : open(); }
  void on_written() override { read(Patience::kEndless); }
  void on_no_more_requests() override { finish(grpc::Status::OK); }
  void send(const grpc::Slice& response) override { write(response); }
  std::shared_ptr<const Definition> loop() const override { return hold_ ? hold_->session()->definition() : nullptr; }

  void open() {
    const auto opened = [this](Opening opening) {
      drop_request();
      hold_.emplace(std::move(opening.hold));
      write(opening.response);
    };
    if (request_size() <= kSmallRequest) {
      if (const v1::Open open = read_open(); open.has_session()) {
        choose_session(open.session());
        return claim_session(stream_claim(open), greet, opened);
      }
    }
    service().admit_new_work();
    enqueue_request();
    const auto work = [this, deadline = requester().deadline] {
      const v1::Open open = read_open();
      const Claim claim = stream_claim(open);
      if (open.has_session()) check_name(open.session(), "session");
      if (!open.has_plant()) throw invalid("open needs a session's name or a plant");
      return greet(service().arbiter.open_unnamed(open.plant(), claim, deadline));
    };
    offload(service().resources.factorers, work, opened);
  }

  // These three are for any thread.
  v1::Open read_open() {
    auto message = decode<v1::ControlRequest>(request());
    if (!message.has_open()) throw invalid("open must be the first request of a stream");
    return std::move(*message.mutable_open());
  }

  Claim stream_claim(const v1::Open& open) {
    Claim claim = claim_of(open.controller());
    claim.end_stream = ender();
    return claim;
  }

  static Opening greet(Hold hold) {
    v1::ControlResponse response;
    hold.session()->definition()->describe(*response.mutable_opened());
    return {std::move(hold), encode(response)};
  }

  void take_sample() {
    // Clearing the whole request would free the sample, and its lists with it.
    thread_local v1::ControlRequest kept;
    v1::ControlRequest oversized;
    v1::ControlRequest& message = request_size() <= kKeptBytes ? kept : oversized;
    message.mutable_sample()->Clear();
    try {
      decode(request(), message);
    } catch (const Refusal& fault) {
      drop_request();
      return refuse_sample(fault.what());
    }
    drop_request();
    if (message.has_open()) throw invalid("open may only be the first request of a stream");
    answer(message.sample());
  }

  void refuse_sample(const std::string& reason) {
    service().resources.metrics.count_invalid_sample();
    std::string reply;
    encode_invalid(reason, {}, hold_->session()->definition()->version.revision, reply);
    write(enclose(v1::ControlResponse::kReplyFieldNumber, reply));
  }
};

class StepCall final : public SampleCall {
 public:
  explicit StepCall(const CallSlot& slot) : SampleCall(slot, v1::StepResponse::kReplyFieldNumber) {}

 private:
  void on_request() override {
    decode(request(), step_);
    drop_request();
    choose_session(step_.session());
    const Claim claim = claim_of(step_.controller());
    const auto claimed = [this](Hold hold) {
      hold_.emplace(std::move(hold));
      answer(step_.sample());
    };
    if (std::optional<Hold> hold = service().arbiter.resume(step_.session(), claim)) return claimed(std::move(*hold));
    claim_session(claim, [](Hold hold) { return hold; }, claimed);
  }

  void send(const grpc::Slice& response) override { write_last(response); }

  v1::StepRequest step_;
};

}  // namespace

std::vector<Route> sample_routes() {
  return {{"Control", Role::kControl, make<ControlCall>}, {"Step", Role::kControl, make<StepCall>}};
}

}  // namespace clqr::server
