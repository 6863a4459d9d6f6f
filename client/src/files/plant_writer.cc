// Writes a plant with the shorthands that a person would use.
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <google/protobuf/reflection.h>

#include <algorithm>
#include <cmath>

#include "client/src/files/json_writer.h"
#include "client/src/files/keys.h"
#include "client/src/files/plant_view.h"
#include "client/src/files/tree.h"
#include "clqr/client/plant_file.h"

namespace clqr::client {
namespace {

using google::protobuf::Message;

std::string spelt(double number) {
  if (!std::isfinite(number)) return "null";
  std::string digits = fmt::format("{}", number);
  // YAML 1.1 takes 1e-05 for text.
  const std::size_t exponent = digits.find('e');
  if (exponent != std::string::npos && digits.find('.') == std::string::npos) digits.insert(exponent, ".0");
  return digits;
}

template <class Range, class Spell>
std::string list(const Range& items, Spell spell) {
  std::vector<std::string> texts;
  texts.reserve(items.size());
  for (const auto& item : items) texts.push_back(spell(item));
  return fmt::format("[{}]", fmt::join(texts, ", "));
}

std::string list_or_number(const std::vector<double>& numbers) {
  const bool uniform = std::isfinite(numbers[0]) && std::ranges::count(numbers, numbers[0]) == std::ssize(numbers);
  return uniform ? spelt(numbers[0]) : list(numbers, spelt);
}

Tree matrix(const std::string& key, const v1::Matrix& m, bool is_weight) {
  std::vector<double> diagonal;
  for (int i = 0; is_weight && i < m.values_size(); ++i) {
    if (i % (m.columns() + 1) == 0) {
      diagonal.push_back(m.values(i));
    } else {
      is_weight = m.values(i) == 0;
    }
  }
  if (is_weight && !diagonal.empty()) return {key, list_or_number(diagonal)};
  Tree rows{key};
  for (std::size_t i = 0; i < m.rows(); ++i) rows.parts.push_back({"", list(row_of(m, i), spelt)});
  return rows;
}

// Of a field that holds no message.
std::string text_of(const Message& message, const FieldDescriptor* field) {
  const auto& get = *message.GetReflection();
  const bool many = field->is_repeated();
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_DOUBLE: {
      if (!many) return spelt(get.GetDouble(message, field));
      const auto numbers = get.GetRepeatedFieldRef<double>(message, field);
      return key_of(*field).null_sign() != 0 ? list_or_number({numbers.begin(), numbers.end()}) : list(numbers, spelt);
    }
    case FieldDescriptor::CPPTYPE_UINT32:
      return many ? list(get.GetRepeatedFieldRef<std::uint32_t>(message, field), spelt)
                  : std::to_string(get.GetUInt32(message, field));
    case FieldDescriptor::CPPTYPE_UINT64:
      return std::to_string(get.GetUInt64(message, field));
    case FieldDescriptor::CPPTYPE_BOOL:
      return get.GetBool(message, field) ? "true" : "false";
    case FieldDescriptor::CPPTYPE_ENUM:
      return json_string(word_for(*field->enum_type(), get.GetEnumValue(message, field)));
    default:
      return many ? list(get.GetRepeatedFieldRef<std::string>(message, field), json_string)
                  : json_string(get.GetString(message, field));
  }
}

Tree section(std::string name, const Message& message);

std::string on_one_line(const v1::Transfer& entry) {
  std::vector<std::string> keys;
  for (const Tree& part : section("", entry).parts)
    keys.push_back(fmt::format("{}: {}", json_string(part.key), part.text));
  return keys.empty() ? "null" : fmt::format("{{{}}}", fmt::join(keys, ", "));
}

Tree section(std::string name, const Message& message) {
  if (const auto* row = dynamic_cast<const v1::TransferRow*>(&message))
    return {name, list(row->entries(), on_one_line)};
  const auto& get = *message.GetReflection();
  std::vector<Tree> parts;
  for (const FieldDescriptor* field : fields_of(*message.GetDescriptor())) {
    const std::string key = spelling_of(*field);
    if (field->is_repeated() ? get.FieldSize(message, field) == 0 : !get.HasField(message, field)) continue;
    if (field->message_type() == nullptr) {
      parts.push_back({key, text_of(message, field)});
    } else if (field->is_repeated()) {
      std::vector<Tree> items(get.FieldSize(message, field));
      for (int i = 0; Tree& item : items) item = section("", get.GetRepeatedMessage(message, field, i++));
      parts.push_back(Tree::of(key, std::move(items)));
    } else if (const Message& part = get.GetMessage(message, field); holds<v1::Matrix>(*field)) {
      const bool is_weight = key_of(*field).entries() != v1::DIMENSION_UNSPECIFIED;
      parts.push_back(matrix(key, static_cast<const v1::Matrix&>(part), is_weight));
    } else if (holds<v1::Setpoint>(*field)) {
      const std::vector<double> values = values_of(static_cast<const v1::Setpoint&>(part));
      if (!values.empty()) parts.push_back({key, list(values, spelt)});
    } else if (key_of(*field).may_be_on() && part.ByteSizeLong() == 0) {
      parts.push_back(Tree::of_text(key, "on"));
    } else if (key_of(*field).inlined()) {
      std::ranges::copy(section(key, part).parts, std::back_inserter(parts));
    } else {
      parts.push_back(section(key, part));
    }
  }
  return Tree::of(std::move(name), std::move(parts));
}

}  // namespace

std::string plant_as_yaml(const v1::Plant& plant) { return section("", plant).as_yaml(); }
std::string plant_as_json(const v1::Plant& plant) { return section("", plant).as_json(); }

}  // namespace clqr::client
