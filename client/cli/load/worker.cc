#include "client/cli/load/worker.h"

#include <grpcpp/channel.h>
#include <pthread.h>
#include <sys/prctl.h>

#include <algorithm>
#include <cmath>
#include <ctime>

#include "clqr/v1/control.grpc.pb.h"

namespace clqr::load {
namespace {

// A server sheds new work that comes in a flood.
constexpr int kOpeningAtOnce = 16;

std::uint64_t nanoseconds(Clock::duration time) {
  return std::max<std::int64_t>(0, std::chrono::nanoseconds(time).count());
}

}  // namespace

Clock::time_point Schedule::due(std::uint32_t session, std::uint64_t sample) const {
  return start +
         std::chrono::duration_cast<Clock::duration>(*period * (sample + static_cast<double>(session) / sessions));
}

std::uint64_t Schedule::samples_due() const {
  const auto due_before = [this](std::uint32_t session, Clock::time_point time) {
    // An estimate from below, corrected by the rounding that `due` applies.
    auto count = static_cast<std::uint64_t>(std::max(0.0, (time - start) / *period - 2));
    while (due(session, count) < time) ++count;
    return count;
  };
  std::uint64_t total = 0;
  for (std::uint32_t i = 0; i < sessions; ++i)
    total += due_before(i, std::max(end, measure_from)) - due_before(i, measure_from);
  return total;
}

struct Worker::Session {
  enum class Phase { kDialling, kOpening, kIdle, kSolving, kClosing, kFinishing, kEnded };

  struct Tag {
    Session* session;
    bool is_read;
  };

  Session(const client::Client& connection, const Workload& workload, std::uint32_t number, std::uint64_t seed)
      : number(number), channel(connection.channel()), context(connection.context()), plant(workload, seed) {}

  std::uint32_t number;
  std::shared_ptr<grpc::Channel> channel;
  std::unique_ptr<grpc::ClientContext> context;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::ControlRequest, v1::ControlResponse>> stream;
  v1::ControlResponse response;
  grpc::Status status;
  Tag read{this, true};
  Tag other{this, false};

  PushedPlant plant;
  Phase phase = Phase::kDialling;
  int pending = 0;  // Operations under way. The phase changes when none is left.
  bool failed = false;
  std::uint64_t sent = 0;
  Clock::time_point due;    // Of the last sample sent.
  bool knows_laws = false;  // Whether its server does.
};

Worker::Worker(const std::vector<client::Client>& connections, const Workload& workload, const Settings& settings,
               std::uint32_t first) {
  *open_.mutable_open()->mutable_plant() = workload.plant();
  for (std::uint32_t i = first; i < settings.sessions; i += settings.threads) {
    sessions_.push_back(
        std::make_unique<Session>(connections[i % connections.size()], workload, i, (settings.seed << 24) + i));
  }
  for (int i = 0; i < kOpeningAtOnce; ++i) open_next();
  taker_ = std::thread(&Worker::take_events, this);
}

Worker::~Worker() {
  {
    const std::lock_guard lock(mutex_);
    cancelled_ = true;
    for (const auto& session : sessions_) {
      if (session->phase != Session::Phase::kEnded) session->context->TryCancel();
    }
  }
  changed_.notify_all();
  if (pacer_.joinable()) pacer_.join();
  queue_.Shutdown();
  taker_.join();
}

Worker::Counts Worker::counts() const {
  const std::lock_guard lock(mutex_);
  return {opened_, static_cast<std::uint32_t>(sessions_.size()) - ended_, tally_.arrived, tally_.late};
}

Tally Worker::tally() const {
  const std::lock_guard lock(mutex_);
  return tally_;
}

std::chrono::duration<double> Worker::busy_time() {
  clockid_t clock{};
  timespec time{};
  if (pthread_getcpuclockid(taker_.native_handle(), &clock) == 0) clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

void Worker::begin(const Schedule& schedule) {
  const std::lock_guard lock(mutex_);
  schedule_ = schedule;
  if (schedule.period) {
    pacer_ = std::thread(&Worker::pace, this);
  } else {
    for (const auto& session : sessions_) proceed(*session);
  }
}

void Worker::end_at(Clock::time_point end) {
  const std::lock_guard lock(mutex_);
  schedule_->end = end;
  changed_.notify_all();
}

bool Worker::caught_up() const {
  const std::lock_guard lock(mutex_);
  return std::ranges::all_of(sessions_, [this](const auto& session) {
    if (session->phase != Session::Phase::kIdle) return session->phase == Session::Phase::kEnded;
    return !schedule_->period || schedule_->due(session->number, session->sent) >= schedule_->end;
  });
}

void Worker::close() {
  const std::lock_guard lock(mutex_);
  closing_ = true;
  for (; dialled_ < sessions_.size(); ++ended_) sessions_[dialled_++]->phase = Session::Phase::kEnded;
  for (const auto& session : sessions_) proceed(*session);
}

void Worker::take_events() {
  void* event = nullptr;
  bool ok = false;
  while (queue_.Next(&event, &ok)) {
    const auto& tag = *static_cast<Session::Tag*>(event);
    const std::lock_guard lock(mutex_);
    if (!cancelled_) handle(*tag.session, tag.is_read, ok);
  }
}

void Worker::pace() {
  prctl(PR_SET_TIMERSLACK, 1);  // The usual 50 µs would count as latency.
  for (std::uint64_t sample = 0;; ++sample) {
    for (const auto& session : sessions_) {
      std::unique_lock lock(mutex_);
      const Clock::time_point due = schedule_->due(session->number, sample);
      const auto over = [&] { return cancelled_ || closing_ || due >= schedule_->end; };
      if (over() || (due > Clock::now() && changed_.wait_until(lock, due, over))) return;
      if (session->phase != Session::Phase::kIdle || session->sent != sample) continue;
      if (schedule_->measures(due)) tally_.send_delay.add(nanoseconds(Clock::now() - due));
      proceed(*session);
    }
  }
}

void Worker::handle(Session& session, bool is_read, bool ok) {
  using enum Session::Phase;
  session.failed |= !ok;
  if (is_read && ok && session.phase == kSolving) record(session, Clock::now());
  if (--session.pending > 0) return;

  if (session.phase == kFinishing) {
    session.phase = kEnded;
    ++ended_;
    if (!session.failed) return;
    if (tally_.broken_streams++ > 0) return;
    tally_.first_error = session.status.ok()
                             ? client::Error(grpc::UNAVAILABLE, "the server ended a stream")
                             : client::Error(session.status.error_code(), session.status.error_message());
  } else if (session.failed || session.phase == kClosing) {
    finish(session);
  } else if (session.phase == kDialling) {
    session.phase = kOpening;
    exchange(session, open_);
  } else if (session.phase == kOpening) {
    session.phase = kIdle;
    session.knows_laws = session.response.opened().has_target();
    session.response.Clear();
    ++opened_;
    closing_ ? proceed(session) : open_next();
  } else {
    session.phase = kIdle;
    session.plant.apply(session.response.reply());
    proceed(session);
  }
}

void Worker::open_next() {
  if (dialled_ == sessions_.size()) return;
  Session& session = *sessions_[dialled_++];
  session.pending = 1;
  session.stream =
      v1::ControlService::Stub(session.channel).AsyncControl(session.context.get(), &queue_, &session.other);
}

void Worker::record(const Session& session, Clock::time_point now) {
  if (schedule_->measures(now)) ++tally_.arrived;
  if (!schedule_->measures(session.due)) return;
  const v1::Reply& reply = session.response.reply();
  tally_.latency.add(nanoseconds(now - session.due));
  if (schedule_->period && now - session.due > *schedule_->period) ++tally_.late;
  tally_.solve_time.add(std::llround(reply.solve_seconds() * 1e9));
  tally_.iterations.add(reply.iterations());
  tally_.horizon.add(reply.horizon());
  ++tally_.statuses[v1::Status_IsValid(reply.status()) ? reply.status() : v1::STATUS_UNSPECIFIED];
  if (reply.warm()) ++tally_.warm;
}

// Sends an idle session's next sample if it is due, or closes its stream.
void Worker::proceed(Session& session) {
  if (session.phase != Session::Phase::kIdle) return;
  if (closing_) {
    session.phase = Session::Phase::kClosing;
    session.pending = 1;
    session.stream->WritesDone(&session.other);
    return;
  }
  const Clock::time_point now = Clock::now();
  const Clock::time_point due = schedule_->period ? schedule_->due(session.number, session.sent) : now;
  if (due > now || due >= schedule_->end) return;
  session.phase = Session::Phase::kSolving;
  session.due = due;
  ++session.sent;
  session.plant.measure(*request_.mutable_sample());
  request_.mutable_sample()->set_with_law(session.knows_laws);
  exchange(session, request_);
}

void Worker::exchange(Session& session, const v1::ControlRequest& request) {
  session.pending = 2;
  session.stream->Read(&session.response, &session.read);
  session.stream->Write(request, &session.other);
}

void Worker::finish(Session& session) {
  session.phase = Session::Phase::kFinishing;
  session.pending = 1;
  session.stream->Finish(&session.status, &session.other);
}

}  // namespace clqr::load
