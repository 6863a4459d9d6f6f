#pragma once

#include <grpcpp/support/status_code_enum.h>

#include <stdexcept>
#include <string>

namespace clqr::server {

// Ends a call. The message is for the caller.
class Refusal : public std::runtime_error {
 public:
  Refusal(grpc::StatusCode code, const std::string& message) : std::runtime_error(message), code_(code) {}

  grpc::StatusCode code() const { return code_; }

 private:
  grpc::StatusCode code_;
};

inline Refusal invalid(const std::string& message) { return {grpc::INVALID_ARGUMENT, message}; }

// The same call may succeed later, or on another replica.
inline Refusal unavailable(const std::string& message) { return {grpc::UNAVAILABLE, message}; }

inline Refusal shutting_down() { return unavailable("the server is shutting down; connect again"); }

// Past the limit that the flag sets.
inline Refusal past_limit(const std::string& message, const std::string& flag) {
  return {grpc::RESOURCE_EXHAUSTED, message + " (the server's --" + flag + ")"};
}

inline std::string in_quotes(const std::string& name) { return '"' + name + '"'; }

}  // namespace clqr::server
