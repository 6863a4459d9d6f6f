#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <random>
#include <string>

#include "clqr/client/client.h"

namespace clqr::client {

class Attempt;

// A controller's line to its session, kept up across streams, connections and servers.
class Link {
 public:
  using Clock = std::chrono::steady_clock;

  // Opens the first stream under a new controller id. Throws Error if that fails.
  Link(Client client, v1::Open open);
  ~Link();

  // The reply to this sample, which has a sequence number, unless the deadline comes first or nothing can be tried.
  std::optional<v1::Reply> exchange(const v1::Sample& sample, Clock::time_point deadline);

  // As last seen. The pointer changes when the session may have.
  const std::shared_ptr<const v1::Session>& session() const { return session_; }

  // Whether another controller has taken the session. The link then stays down.
  bool replaced() const { return replaced_; }

  // Why the last exchange gave no reply.
  std::string reason() const;

 private:
  bool dial(Clock::time_point deadline);
  bool advance(Clock::time_point deadline);
  void drop_if_silent();
  void drop(grpc::StatusCode code, const std::string& message);
  bool start_fetch(const v1::Reply& reply);
  void follow_update(const v1::Reply& reply, Clock::time_point deadline);

  Client client_;
  v1::Open open_;
  std::shared_ptr<const v1::Session> session_;
  std::unique_ptr<Attempt> attempt_;  // Null between attempts.
  std::minstd_rand jitter_;

  int failures_ = 0;  // Attempts that have ended since the last reply,
  int silences_ = 0;  // and those of them that ended in silence.
  bool session_gone_ = false;
  bool keep_connection_ = false;
  bool replaced_ = false;
  std::string last_failure_;
  Clock::time_point dial_at_;
  Clock::time_point fetch_at_;
};

}  // namespace clqr::client
