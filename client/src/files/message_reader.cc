#include "client/src/files/message_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "client/src/files/keys.h"
#include "client/src/files/tables.h"
#include "client/src/files/text.h"

namespace clqr::inline files {
namespace {

using google::protobuf::Message;

void read_keys(const Field& section, Message& message, Sizes sizes, v1::Dimension entries);

void read_section(const Field& section, const v1::Key& key, Message& message, const Sizes& sizes) {
  for (const v1::Refusal& refusal : key.refused()) {
    if (const Field field = section[refusal.key()]) field.fail(refusal.fault());
  }
  read_keys(section.section(spellings_of(*message.GetDescriptor())), message, sizes, key.entries());
}

void read_single(const Field& field, const FieldDescriptor& type, Message& message) {
  const auto& fields = *message.GetReflection();
  switch (type.cpp_type()) {
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return fields.SetDouble(&message, &type, field.number());
    case FieldDescriptor::CPPTYPE_UINT32:
      return fields.SetUInt32(&message, &type, field.whole_number(std::numeric_limits<std::uint32_t>::max()));
    case FieldDescriptor::CPPTYPE_UINT64:
      return fields.SetUInt64(&message, &type, field.whole_number(std::numeric_limits<std::uint64_t>::max()));
    case FieldDescriptor::CPPTYPE_BOOL:
      return fields.SetBool(&message, &type, field.boolean());
    case FieldDescriptor::CPPTYPE_ENUM:
      return fields.SetEnum(&message, &type, type.enum_type()->value(field.choice(words_of(*type.enum_type())) + 1));
    default:
      return fields.SetString(&message, &type, field.text());
  }
}

void read_numbers(const Field& field, const FieldDescriptor& type, Message& message, const Size& size) {
  const auto& fields = *message.GetReflection();
  if (const v1::Key& key = key_of(type); key.null_sign() != 0) {
    for (const auto value : field.list_with_gaps(size, /*infinite=*/true)) {
      fields.AddDouble(&message, &type, value.value_or(key.null_sign() * HUGE_VAL));
    }
    return;
  }
  if (type.cpp_type() == FieldDescriptor::CPPTYPE_BOOL) {
    for (const bool flag : field.flags(size)) fields.AddBool(&message, &type, flag);
    return;
  }
  for (const double value : key_of(type).null_is_nan() ? field.measurements(size) : field.list(size)) {
    if (type.cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE) {
      fields.AddDouble(&message, &type, value);
    } else if (value >= 1 && value <= std::numeric_limits<std::int32_t>::max() && value == std::floor(value)) {
      fields.AddUInt32(&message, &type, static_cast<std::uint32_t>(value));
    } else {
      field.fail("must hold whole numbers from 1");
    }
  }
}

void read_sections(const Field& field, const FieldDescriptor& type, Message& message, const Sizes& sizes) {
  if (holds<v1::TransferRow>(type)) {
    for (const v1::TransferRow& row : read_transfer_matrix(field))
      message.GetReflection()->AddMessage(&message, &type)->CopyFrom(row);
    return;
  }
  std::size_t bytes = 0;  // Each item may name a large file.
  for (const Field& item : field.items()) {
    Message& part = *message.GetReflection()->AddMessage(&message, &type);
    read_section(item, key_of(type), part, sizes);
    bytes += part.ByteSizeLong();
    if (bytes > kMaxValues * sizeof(double)) field.fail(fmt::format("has more than {} values", kMaxValues));
  }
}

v1::Matrix read_matrix(const Field& field, const v1::Key& key, Sizes& sizes) {
  if (key.entries() != v1::DIMENSION_UNSPECIFIED) return field.weight(sizes[key.entries()]);
  // C has been read by now, and without it the outputs are the states.
  if (key.columns() == v1::DIMENSION_DISTURBANCE && sizes.outputs.count == 0) sizes.outputs.count = sizes.states.count;
  v1::Matrix matrix = field.matrix(sizes[key.rows()], sizes[key.columns()]);
  if (matrix.rows() == 0) return matrix;
  sizes[key.rows()].count = matrix.rows();
  sizes[key.columns()].count = matrix.columns();
  sizes.anything.count = 0;
  return matrix;
}

v1::Table read_table(const Field& field, const v1::Key& key) {
  const Grid grid = field.table(key.null_is_nan() || key.null_sign() != 0, key.null_sign() != 0);
  try {
    return as_table(grid.values, grid.columns, key.null_sign());
  } catch (const InputError& error) {
    field.fail(error.what());
  }
}

void read_part(const Field& field, const FieldDescriptor& type, Message& message, Sizes& sizes) {
  const v1::Key& key = key_of(type);
  Message& part = *message.GetReflection()->MutableMessage(&message, &type);
  if (key.inlined()) {
    if (!key.if_unsized().empty() && sizes[key.entries()].count == 0) field.fail(key.if_unsized());
    read_keys(field, part, sizes, key.entries());
  } else if (holds<v1::Matrix>(type)) {
    static_cast<v1::Matrix&>(part) = read_matrix(field, key, sizes);
  } else if (holds<v1::Table>(type)) {
    static_cast<v1::Table&>(part) = read_table(field, key);
  } else if (holds<v1::Setpoint>(type)) {
    static_cast<v1::Setpoint&>(part) = as_setpoint(field.list_with_gaps(sizes[key.entries()], /*infinite=*/false));
  } else if (!key.may_be_on() || !(field.is_word("on") || field.is_word("true"))) {
    read_section(field, key, part, sizes);
  }
  if (part.ByteSizeLong() > 0 || key.may_be_on()) return;
  message.GetReflection()->ClearField(&message, &type);
  if (!key.if_missing().empty()) field.fail("is missing: " + key.if_missing());
}

// `entries` is the dimension of the lists that name none.
void read_keys(const Field& section, Message& message, Sizes sizes, v1::Dimension entries) {
  std::vector<const FieldDescriptor*> types = fields_of(*message.GetDescriptor());
  // The names come first, as the labels of matrix files are matched with them.
  std::ranges::stable_partition(types, [](const FieldDescriptor* type) { return holds<v1::Names>(*type); });
  for (const FieldDescriptor* type : types) {
    const v1::Key& key = key_of(*type);
    const Field field = key.inlined() ? section : section[spelling_of(*type)];
    if (!key.if_missing().empty() && (key.unless().empty() || !section[key.unless()])) field.required(key.if_missing());
    if (!field && !key.inlined()) continue;
    if (key.may_be_off() && (field.is_word("off") || field.is_word("false"))) continue;
    if (const auto* plant = dynamic_cast<const v1::Plant*>(&message)) sizes = Sizes(*plant);

    if (type->message_type() != nullptr) {
      type->is_repeated() ? read_sections(field, *type, message, sizes) : read_part(field, *type, message, sizes);
    } else if (!type->is_repeated()) {
      read_single(field, *type, message);
    } else if (type->cpp_type() == FieldDescriptor::CPPTYPE_STRING) {
      for (const Field& item : field.items()) message.GetReflection()->AddString(&message, type, item.text());
    } else {
      read_numbers(field, *type, message, sizes[key.entries() != v1::DIMENSION_UNSPECIFIED ? key.entries() : entries]);
    }
  }
}

}  // namespace

std::vector<v1::TransferRow> read_transfer_matrix(const Field& field) {
  std::vector<v1::TransferRow> rows;
  std::size_t bytes = 0;  // Each entry may name a large file.
  const std::vector<Field> items = field.items();
  for (const Field& item : items) {
    if (item && !item.is_list() && items.size() > 1) item.fail("needs brackets: each output has a list of entries");
    v1::TransferRow& row = rows.emplace_back();
    for (const Field& entry : item ? item.items() : std::vector{item}) {
      v1::Transfer& transfer = *row.add_entries();
      read_message(entry, transfer);
      bytes += transfer.ByteSizeLong();
      if (bytes > kMaxValues * sizeof(double)) field.fail(fmt::format("has more than {} values", kMaxValues));
    }
    if (row.entries_size() != rows[0].entries_size()) {
      item.fail(fmt::format("has {}, but the first row has {}: write null where there is no effect",
                            counted(row.entries_size(), "entry"), rows[0].entries_size()));
    }
  }
  return rows;
}

void read_message(const Field& section, Message& message, const Sizes& sizes) {
  read_section(section, v1::Key::default_instance(), message, sizes);
}

}  // namespace clqr::inline files
