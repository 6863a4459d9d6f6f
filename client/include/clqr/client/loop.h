#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "clqr/client/client.h"

namespace clqr::client {

struct LoopOptions {
  // How long a step waits for its reply. Required. gRPC's timers may add a millisecond or two.
  std::chrono::duration<double> deadline{0};
  // Control counts as lost once this many samples in a row have gone without a reply.
  int max_misses = 10;
  // Replace the controller that holds the named session when the loop starts.
  bool take_over = false;
};

// Where an input came from.
enum class Source {
  kReply,  // This sample's reply.
  kPlan,   // The next step of the last reply's plan. With an estimator, the law corrects the plant's departure from it.
  kLqLaw,  // The law after that plan, which may hold inputs. Before any reply, the LQ law about the session's target.
};

struct Decision {
  // What to apply now. It is always safe: finite, and inside the input limits, the rate limits and the hard linear rows
  // on inputs alone. The sample's own limits count, and an input in manual stays. If the previous input is too far out
  // for all of them to hold, the rate limits win.
  std::vector<double> input;
  Source source = Source::kLqLaw;
  std::optional<v1::Reply> reply;  // Present if the source is kReply.
  int misses = 0;                  // Samples in a row without a reply, this one included.
  // After max_misses, until replies return; or for good once another controller has taken the session.
  bool control_lost = false;
  std::string reason;  // Why there is no reply.
};

// A control loop that gives a safe input for every sample within a deadline, whatever happens to the server.
//
// If its stream ends or falls silent, it reconnects, at once and then with backoff, creates its session again if that
// is gone, and resends the sample. Late replies are discarded. All of this happens inside step: there is no thread.
// While it gets no replies it keeps up the estimate from the outputs, and hands that to the server when it is back.
// One thread may use a loop at a time.
class Loop {
 public:
  // Controls a named session. Throws Error if the stream cannot be opened.
  Loop(const Client& client, const std::string& session, const LoopOptions& options);

  // Controls a session of its own, which ends with the loop.
  Loop(const Client& client, const v1::Plant& plant, const LoopOptions& options);

  Loop(Loop&&) noexcept;
  Loop& operator=(Loop&&) noexcept;
  ~Loop();  // Waits up to a second for the server to let go of the session.

  // Call it once per sample period. The loop numbers the samples, and sets with_law for each server that knows it.
  // Without previous_input it sends the input that it last returned, so with rate limits or a move weight the first
  // sample needs one. Without a time limit it gives the solver half the deadline, or the plant's time limit if that is
  // less.
  //
  // Throws Error only for a faulty sample, with INVALID_ARGUMENT. That may use up a sequence number, and
  // changes nothing else.
  Decision step(v1::Sample sample);

  // As last seen; the loop follows updates. Valid until the next step.
  const v1::Session& session() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace clqr::client
