#pragma once

#include <string>

#include "client/cli/output/message_json.h"
#include "client/src/files/plant_view.h"
#include "clqr/v1/control.pb.h"

namespace clqr::cli {

// The words of the JSON and the CSV: "OPTIMAL", "input_rate", "max".
std::string word_for(v1::Status status);
std::string word_for(v1::LimitKind kind);
std::string word_for(v1::Side side);

// "input pump1 max"
std::string limit_text(const v1::LimitSide& limit);

// Its outputs and inputs, and why it is not the setpoint if it is not.
std::string target_text(const v1::Target& target, const Names& names);

// One line, with its end.
std::string reply_as_json(const v1::Reply& reply);

// The outcome in a line: status, cost, horizon and work.
std::string headline(const v1::Reply& reply);

std::string reply_as_text(const v1::Reply& reply, const v1::Session& session);

}  // namespace clqr::cli
