#pragma once

#include <google/protobuf/message.h>

#include <string_view>

namespace clqr::server {

// Merges a request's bytes into the message. It refuses a field that this version does not know, as ignoring a newer
// client's limit would be dangerous, and bytes that would swell into far more memory than they take.
void decode(std::string_view bytes, google::protobuf::Message& message);

template <typename Message>
Message decode(std::string_view bytes) {
  Message message;
  decode(bytes, message);
  return message;
}

// Whether two messages say the same, taking an empty message inside them for an absent one.
bool same_contents(const google::protobuf::Message& first, const google::protobuf::Message& second);

}  // namespace clqr::server
