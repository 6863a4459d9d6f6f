#pragma once

#include <google/protobuf/message.h>

#include "client/src/files/json_writer.h"

namespace clqr::cli {

// Writes every field of a message into the open object, as the proto spells it (options.proto). A matrix is a list of
// rows, an enum is its word, and an absent field is null.
JsonWriter& write_fields(JsonWriter& json, const google::protobuf::Message& message);

// The same, as an object of its own.
JsonWriter& write_message(JsonWriter& json, const google::protobuf::Message& message);

}  // namespace clqr::cli
