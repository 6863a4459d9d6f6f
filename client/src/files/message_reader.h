#pragma once

#include "client/src/files/field.h"

namespace clqr::inline files {

// Fills a message from the keys that the proto gives it (options.proto). Throws InputError. An absent part stays
// absent in the message, so that equal plants give equal messages.
void read_message(const Field& section, google::protobuf::Message& message, const Sizes& sizes = Sizes());

// A list of rows, each a list of entries. A single entry needs no brackets.
std::vector<v1::TransferRow> read_transfer_matrix(const Field& field);

}  // namespace clqr::inline files
