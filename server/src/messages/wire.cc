#include "messages/wire.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format.h>

#include <memory>
#include <vector>

#include "base/refusal.h"
#include "clqr/v1/options.pb.h"

namespace clqr::server {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::internal::WireFormat;
using google::protobuf::internal::WireFormatLite;
using google::protobuf::io::CodedInputStream;

// Two bytes on the wire can become a string or a message of fifty.
constexpr int kMaxParts = 200'000;

Refusal malformed(const Descriptor& type) {
  return invalid("the bytes are not a valid " + std::string(type.full_name()));
}

// No request holds a message of its own type, which bounds the recursion.
void inspect(CodedInputStream& input, const Descriptor& type, int& parts) {
  while (const std::uint32_t tag = input.ReadTag()) {
    const int number = WireFormatLite::GetTagFieldNumber(tag);
    const FieldDescriptor* field = type.FindFieldByNumber(number);
    if (field == nullptr) {
      throw invalid(std::string(type.full_name()) + " has a field numbered " + std::to_string(number) +
                    ", which this server does not know");
    }
    const WireFormatLite::WireType wire_type = WireFormatLite::GetTagWireType(tag);
    const bool delimited = wire_type == WireFormatLite::WIRETYPE_LENGTH_DELIMITED;
    if (wire_type != WireFormat::WireTypeForFieldType(field->type()) && !(delimited && field->is_packable())) {
      throw malformed(type);
    }
    if (delimited && ++parts > kMaxParts) {
      throw Refusal(grpc::RESOURCE_EXHAUSTED, "the request has more than " + std::to_string(kMaxParts) + " parts");
    }
    if (field->message_type() != nullptr) {
      int size = 0;
      if (!input.ReadVarintSizeAsInt(&size) || size > input.BytesUntilLimit()) throw malformed(type);
      const CodedInputStream::Limit outer = input.PushLimit(size);
      inspect(input, *field->message_type(), parts);
      input.PopLimit(outer);
    } else if (!WireFormatLite::SkipField(&input, tag)) {
      throw malformed(type);
    }
  }
  if (!input.ConsumedEntireMessage()) throw malformed(type);
}

void clear_empty_parts(Message& message) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const FieldDescriptor* field : fields) {
    if (field->message_type() == nullptr) continue;
    if (field->is_repeated()) {
      for (int i = 0; i < reflection.FieldSize(message, field); ++i) {
        clear_empty_parts(*reflection.MutableRepeatedMessage(&message, field, i));
      }
      continue;
    }
    Message& part = *reflection.MutableMessage(&message, field);
    clear_empty_parts(part);
    if (part.ByteSizeLong() == 0 && !field->options().GetExtension(v1::key).may_be_on())
      reflection.ClearField(&message, field);
  }
}

std::string canonical_bytes(const Message& message) {
  const std::unique_ptr<Message> copy(message.New());
  copy->CopyFrom(message);
  clear_empty_parts(*copy);
  return copy->SerializeAsString();
}

}  // namespace

void decode(std::string_view bytes, Message& message) {
  const auto* data = reinterpret_cast<const std::uint8_t*>(bytes.data());
  const int size = static_cast<int>(bytes.size());
  CodedInputStream inspected(data, size);
  int parts = 0;
  inspect(inspected, *message.GetDescriptor(), parts);
  CodedInputStream parsed(data, size);
  if (!message.MergeFromCodedStream(&parsed)) throw malformed(*message.GetDescriptor());
}

bool same_contents(const Message& first, const Message& second) {
  return canonical_bytes(first) == canonical_bytes(second);
}

}  // namespace clqr::server
