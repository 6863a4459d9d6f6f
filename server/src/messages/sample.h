#pragma once

#include <cstdint>
#include <string>

#include "clqr/core/sample.h"
#include "clqr/v1/sample.pb.h"

namespace clqr::server {

// What a core sample points to, other than its message.
struct SampleParts {
  core::Setpoint setpoint;
  core::Preview preview;
};

// The result points into the message and into the parts. Throws a Refusal for a field that it cannot hold.
// It has the message's prediction only if that is for this filter.
core::Sample to_core(const v1::Sample& message, std::uint32_t filter_id, SampleParts& parts);

void write_target(const core::Target& target, v1::Target& message);

// Replaces `bytes` by the encoded v1::Reply to the sample.
void encode_reply(const core::Reply& reply, const v1::Sample& sample, std::uint64_t revision, std::string& bytes);

// The same, for a sample that is refused.
void encode_invalid(const std::string& reason, const v1::Sample& sample, std::uint64_t revision, std::string& bytes);

// The messages number these as the core does, after an unspecified zero.
inline v1::LimitKind to_message(core::LimitKind kind) { return static_cast<v1::LimitKind>(static_cast<int>(kind) + 1); }
inline core::LimitKind to_core(v1::LimitKind kind) { return static_cast<core::LimitKind>(kind - 1); }

}  // namespace clqr::server
