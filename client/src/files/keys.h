#pragma once

#include <google/protobuf/descriptor.h>

#include <string>
#include <vector>

#include "clqr/v1/options.pb.h"

// What the proto says about the keys of files and of JSON. See options.proto.
namespace clqr::inline files {

using google::protobuf::Descriptor;
using google::protobuf::EnumDescriptor;
using google::protobuf::FieldDescriptor;

inline const v1::Key& key_of(const FieldDescriptor& field) { return field.options().GetExtension(v1::key); }

template <class Message>
bool holds(const FieldDescriptor& field) {
  return field.message_type() == Message::descriptor();
}

std::vector<const FieldDescriptor*> fields_of(const Descriptor& message);

std::string spelling_of(const FieldDescriptor& field);

// With those of inlined messages.
std::vector<std::string> spellings_of(const Descriptor& message);

// "input_rate" for LIMIT_KIND_INPUT_RATE, and "unknown" for a value of a later release.
std::string word_for(const EnumDescriptor& type, int value, bool capitals = false);

// The words that a user may write. Word i is that of type.value(i + 1), as the first value stands for none.
std::vector<std::string> words_of(const EnumDescriptor& type);

}  // namespace clqr::inline files
