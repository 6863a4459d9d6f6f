#include "client/src/files/keys.h"

#include "client/src/files/text.h"

namespace clqr::inline files {

std::vector<const FieldDescriptor*> fields_of(const Descriptor& message) {
  std::vector<const FieldDescriptor*> fields(message.field_count());
  for (int i = 0; i < message.field_count(); ++i) fields[i] = message.field(i);
  return fields;
}

std::string spelling_of(const FieldDescriptor& field) {
  return key_of(field).spelling().empty() ? std::string(field.name()) : key_of(field).spelling();
}

std::vector<std::string> spellings_of(const Descriptor& message) {
  std::vector<std::string> all;
  for (const FieldDescriptor* field : fields_of(message)) {
    const auto some =
        key_of(*field).inlined() ? spellings_of(*field->message_type()) : std::vector{spelling_of(*field)};
    all.insert(all.end(), some.begin(), some.end());
  }
  return all;
}

std::string word_for(const EnumDescriptor& type, int value, bool capitals) {
  const auto* known = type.FindValueByNumber(value);
  const std::string word(known ? known->name().substr(type.value(0)->name().rfind('_') + 1) : "UNKNOWN");
  return capitals ? word : lower(word);
}

std::vector<std::string> words_of(const EnumDescriptor& type) {
  std::vector<std::string> words;
  for (int i = 1; i < type.value_count(); ++i) words.push_back(word_for(type, type.value(i)->number()));
  return words;
}

}  // namespace clqr::inline files
