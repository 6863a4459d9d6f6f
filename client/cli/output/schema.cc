#include "client/cli/output/schema.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <google/protobuf/compiler/parser.h>
#include <google/protobuf/io/zero_copy_stream_impl_lite.h>

#include <algorithm>
#include <map>

#include "client/src/files/keys.h"
#include "client/src/files/text.h"
#include "client/src/files/tree.h"
#include "clqr/v1/plant.pb.h"

namespace clqr::cli {
namespace {

namespace pb = google::protobuf;

// By the path of a message or a field in the file's descriptor.
using Comments = std::map<std::vector<int>, std::string>;

Comments comments_of(std::string_view proto) {
  pb::io::ArrayInputStream input(proto.data(), static_cast<int>(proto.size()));
  pb::io::Tokenizer tokens(&input, nullptr);
  pb::FileDescriptorProto file;
  pb::compiler::Parser().Parse(&tokens, &file);
  Comments comments;
  for (const auto& place : file.source_code_info().location()) {
    std::string text = place.leading_comments();
    std::erase(text, '\n');
    if (!text.empty()) comments[{place.path().begin(), place.path().end()}] = trim(text);
  }
  return comments;
}

// A field without a comment has its message's.
Tree description_of(const FieldDescriptor& field, const Comments& comments) {
  constexpr int kMessages = pb::FileDescriptorProto::kMessageTypeFieldNumber;
  constexpr int kFields = pb::DescriptorProto::kFieldFieldNumber;
  auto found = comments.find({kMessages, field.containing_type()->index(), kFields, field.index()});
  if (found == comments.end() && field.message_type())
    found = comments.find({kMessages, field.message_type()->index()});
  return Tree::of_text("description", found == comments.end() ? "" : found->second);
}

Tree form(std::string_view name) { return {"allOf", fmt::format(R"([{{"$ref": "#/definitions/{}"}}])", name)}; }

Tree words(std::string key, const std::vector<std::string>& items, bool or_null = false) {
  if (items.empty()) return {};
  return {std::move(key), fmt::format(R"(["{}"{}])", fmt::join(items, R"(", ")"), or_null ? ", null" : "")};
}

std::vector<Tree> number_schema(const FieldDescriptor& field) {
  const v1::Key& key = key_of(field);
  const bool whole = field.cpp_type() != FieldDescriptor::CPPTYPE_DOUBLE;
  std::vector<Tree> number{words("type", {whole ? "integer" : "number", "null"})};
  if (key.has_above()) number.push_back({"exclusiveMinimum", fmt::to_string(key.above())});
  if (key.has_below()) number.push_back({"exclusiveMaximum", fmt::to_string(key.below())});
  if (key.has_at_most()) number.push_back({"maximum", fmt::to_string(key.at_most())});
  if (!key.may_be_off()) return number;
  return {Tree::of("anyOf", {Tree::of("", number), {"", R"({"enum": ["off", false]})"}})};
}

std::vector<Tree> section_schema(const Descriptor& message, const v1::Key& key, const Comments& comments);

std::vector<Tree> value_schema(const FieldDescriptor& field, const Comments& comments) {
  const v1::Key& key = key_of(field);
  if (holds<v1::Matrix>(field)) return {form("matrix")};
  if (holds<v1::Setpoint>(field) || key.null_sign() != 0) return {form("gaps")};
  const auto one_or_many = [](const std::vector<Tree>& one) {
    return std::vector{
        Tree::of("anyOf", {Tree::of("", {{"type", R"("array")"}, Tree::of("items", one)}), Tree::of("", one)})};
  };
  if (holds<v1::TransferRow>(field))
    return one_or_many(one_or_many(section_schema(*v1::Transfer::descriptor(), key, comments)));
  if (field.message_type()) {
    std::vector<Tree> one = section_schema(*field.message_type(), key, comments);
    if (key.may_be_on())
      return {Tree::of("anyOf", {Tree::of("", one), {"", R"({"enum": ["on", "off", true, false]})"}})};
    return field.is_repeated() ? one_or_many(one) : one;
  }
  const bool is_text = field.cpp_type() == FieldDescriptor::CPPTYPE_STRING;
  if (field.is_repeated()) return {form(is_text ? "names" : "list")};
  if (is_text) return {words("type", {"string", "number", "null"})};
  if (field.enum_type()) return {words("enum", words_of(*field.enum_type()), key.if_missing().empty())};
  if (field.cpp_type() == FieldDescriptor::CPPTYPE_BOOL) return {words("type", {"boolean", "null"})};
  return number_schema(field);
}

std::vector<Tree> section_schema(const Descriptor& message, const v1::Key& key, const Comments& comments) {
  std::vector<Tree> properties;
  std::vector<Tree> conditions;
  std::vector<std::string> required;
  if (&message == v1::Plant::descriptor()) properties.push_back({"$schema", R"({"type": "string"})"});
  std::vector<const FieldDescriptor*> fields = fields_of(message);
  for (std::size_t i = 0; i < fields.size(); ++i) {
    const FieldDescriptor& field = *fields[i];
    const std::string name = spelling_of(field);
    if (key_of(field).inlined()) std::ranges::copy(fields_of(*field.message_type()), std::back_inserter(fields));
    if (key_of(field).inlined() || name == key.without()) continue;
    std::vector<Tree> schema = value_schema(field, comments);
    schema.insert(schema.begin(), description_of(field, comments));
    properties.push_back(Tree::of(name, schema));
    if (const std::string& other = key_of(field).unless(); !other.empty()) {
      conditions.push_back(Tree::of("", {Tree::of("anyOf", {Tree::of("", {words("required", {name})}),
                                                            Tree::of("", {words("required", {other})})})}));
    } else if (!key_of(field).if_missing().empty()) {
      required.push_back(name);
    }
    if (const auto other = split(key_of(field).required_if(), ':'); other.size() == 2) {
      const Tree test = Tree::of(std::string(other[0]), {Tree::of_text("const", trim(other[1]))});
      conditions.push_back(Tree::of(
          "", {Tree::of("if", {Tree::of("properties", {test})}), Tree::of("then", {words("required", {name})})}));
    }
  }
  return {{"type", required.empty() ? R"(["object", "null"])" : R"("object")"},
          {"additionalProperties", "false"},
          Tree::of("properties", properties),
          words("required", required),
          Tree::of("allOf", conditions)};
}

Tree definitions() {
  const auto list_of = [](std::string name, std::string items) {
    return Tree::of(std::move(name),
                    {words("type", {"number", "string", "array", "null"}), {"items", std::move(items)}});
  };
  const std::string number = R"({"$ref": "#/definitions/number"})";
  const std::string about = "Text is a number in quotes, a matrix as in MATLAB, or a file: A.csv, A.npy, model.mat:A.";
  return Tree::of("definitions",
                  {Tree::of("number", {Tree::of_text("description", about), words("type", {"number", "string"})}),
                   list_of("list", number), list_of("gaps", R"({"type": ["number", "string", "null"]})"),
                   list_of("matrix", R"({"type": ["number", "string", "array"], "items": )" + number + "}"),
                   list_of("names", R"({"type": ["string", "number"]})")});
}

}  // namespace

std::string plant_schema(std::string_view proto) {
  std::vector<Tree> schema = section_schema(*v1::Plant::descriptor(), {}, comments_of(proto));
  schema.insert(schema.begin(), {Tree::of_text("$schema", "http://json-schema.org/draft-07/schema#"),
                                 Tree::of_text("title", "clqr plant file")});
  schema.push_back(definitions());
  return Tree::of("", schema).as_json();
}

}  // namespace clqr::cli
