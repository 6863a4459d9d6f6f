#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/log.h"
#include "sessions/definition.h"

namespace clqr::core {
class Controller;
}

namespace clqr::v1 {
class Sample;
}

namespace clqr::server {

// A completion queue's thread serves many sessions, so it takes on quick samples only.
enum class Pace { kQuickOnly, kAny };

// When a sample is due: its time limit runs from its arrival.
Clock::time_point deadline_of(const v1::Sample& sample, const Definition& definition, Clock::time_point arrival);

// Turns one session's samples into replies: sequence numbers, time limits and metrics around the core's controller.
// One thread may use it at a time.
class Responder {
 public:
  explicit Responder(Resources& resources);
  ~Responder();

  // Replaces `reply` by an encoded v1::Reply. False if the sample is too slow for the pace; it can then be sent again.
  bool answer(const Definition& definition, const v1::Sample& sample, Clock::time_point arrival, Pace pace,
              std::string& reply);

  // The next samples come from this controller. Its sequence numbers carry on if the last ones came from it too.
  void serve(const std::string& controller);

  // Sets a small plant's controller up now, so that the first sample need not. It takes longer than several samples do.
  void prepare(const Definition& definition);

  // The next sample does not follow the last by one step.
  void skip_gap();

  // With a handover only if no sample will follow.
  SavedState saved_state(bool last) const;

  // Forgets all else.
  void inherit(const Definition& definition, const SavedState& saved_state);

  const std::optional<LastSolve>& last_solve() const { return last_solve_; }

 private:
  // The last sample that had a sequence number. Its bytes and its reply are empty if it cannot be repeated.
  struct Numbered {
    std::string controller;
    std::optional<std::uint64_t> sequence;
    std::string sample;
    std::string reply;
  };

  void start(const Definition& definition);
  bool repeats_last(const v1::Sample& sample) const;
  bool solve(const Definition& definition, const v1::Sample& sample, Clock::time_point arrival, Pace pace,
             std::string& reply);
  std::uint64_t missed_before(const v1::Sample& sample, const Definition& definition) const;
  void remember(const v1::Sample& sample, const std::string& reply);
  void report(const Definition& definition, const core::Reply& reply);
  void account();

  Resources& resources_;
  std::unique_ptr<core::Controller> controller_;  // Null until it is needed: many sessions are idle.
  bool slow_ = false;
  bool after_gap_ = false;
  double last_time_ = 0;  // Of the last sample that a filter took, in seconds since 1970. Zero if there is none.
  Numbered numbered_;
  std::optional<LastSolve> last_solve_;
  core::Status logged_status_;
  log::Throttle status_lines_{std::chrono::seconds(1)};
  Charge charge_;
  bool charge_is_stale_ = true;
};

}  // namespace clqr::server
