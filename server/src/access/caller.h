#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/refusal.h"

namespace clqr::server {

// Each role may do all that the one before it may.
enum class Role { kRead, kControl, kAdmin };

inline constexpr std::array<std::string_view, 3> kRoleNames{"read", "control", "admin"};

// Who makes a call, and what they may do.
struct Caller {
  bool may_see(std::string_view session) const {
    return sessions.empty() || std::ranges::any_of(sessions, [&](std::string_view pattern) {
             return pattern.ends_with('*') ? session.starts_with(pattern.substr(0, pattern.size() - 1))
                                           : session == pattern;
           });
  }

  void require(Role needed) const {
    if (role >= needed) return;
    throw Refusal(grpc::PERMISSION_DENIED,
                  "this call needs at least the role " + std::string(kRoleNames.at(static_cast<std::size_t>(needed))));
  }

  void require(const std::string& session) const {
    if (!may_see(session)) throw Refusal(grpc::PERMISSION_DENIED, "the token does not cover " + in_quotes(session));
  }

  std::string name;
  Role role = Role::kAdmin;
  std::vector<std::string> sessions;  // Names, or prefixes followed by '*'. Empty: all.
};

// Knows the callers by their bearer tokens. Any thread may use it.
class Gatekeeper {
 public:
  virtual ~Gatekeeper() = default;

  // Null if the token is unknown.
  virtual std::shared_ptr<const Caller> identify(std::string_view token) const = 0;

  // Changes whenever the tokens do.
  virtual int generation() const = 0;
};

}  // namespace clqr::server
