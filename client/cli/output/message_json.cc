#include "client/cli/output/message_json.h"

#include "client/src/files/keys.h"
#include "client/src/files/plant_view.h"

namespace clqr::cli {
namespace {

using google::protobuf::Message;

// Writes entry i of a list, or a single field if i is negative.
JsonWriter& write_value(JsonWriter& json, const Message& m, const FieldDescriptor* field, int i) {
  const auto& get = *m.GetReflection();
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return json.value(i < 0 ? get.GetDouble(m, field) : get.GetRepeatedDouble(m, field, i));
    case FieldDescriptor::CPPTYPE_UINT32:
      return json.value(i < 0 ? get.GetUInt32(m, field) : get.GetRepeatedUInt32(m, field, i));
    case FieldDescriptor::CPPTYPE_UINT64:
      return json.value(i < 0 ? get.GetUInt64(m, field) : get.GetRepeatedUInt64(m, field, i));
    case FieldDescriptor::CPPTYPE_BOOL:
      return json.value(i < 0 ? get.GetBool(m, field) : get.GetRepeatedBool(m, field, i));
    case FieldDescriptor::CPPTYPE_ENUM:
      return json.value(files::word_for(*field->enum_type(),
                                        i < 0 ? get.GetEnumValue(m, field) : get.GetRepeatedEnumValue(m, field, i),
                                        key_of(*field).capitals()));
    case FieldDescriptor::CPPTYPE_STRING:
      return json.value(i < 0 ? get.GetString(m, field) : get.GetRepeatedString(m, field, i));
    default:
      return write_message(json, i < 0 ? get.GetMessage(m, field) : get.GetRepeatedMessage(m, field, i));
  }
}

}  // namespace

JsonWriter& write_fields(JsonWriter& json, const Message& message) {
  const auto& get = *message.GetReflection();
  for (const FieldDescriptor* field : fields_of(*message.GetDescriptor())) {
    json.key(spelling_of(*field));
    if (field->is_repeated()) {
      json.begin_list();
      for (int i = 0; i < get.FieldSize(message, field); ++i) write_value(json, message, field, i);
      json.end_list();
    } else if (!field->has_presence() || get.HasField(message, field) || holds<v1::Matrix>(*field) ||
               key_of(*field).never_null()) {
      write_value(json, message, field, -1);
    } else {
      json.null();
    }
  }
  return json;
}

JsonWriter& write_message(JsonWriter& json, const Message& message) {
  const auto* matrix = dynamic_cast<const v1::Matrix*>(&message);
  if (matrix == nullptr) return write_fields(json.begin_object(), message).end_object();
  json.begin_list();
  for (std::size_t i = 0; i < matrix->rows(); ++i) json.list(row_of(*matrix, i));
  return json.end_list();
}

}  // namespace clqr::cli
