#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>

namespace clqr::inline files {

// The text in quotes, valid in JSON and in YAML.
std::string json_string(std::string_view text);

// Writes one line of JSON without building a tree, since a stream writes a plan for every sample. Numbers round-trip,
// and those that are not finite become null.
//
//   JsonWriter json;
//   json.begin_object().field("cost", 1.5).key("input").list(input).end_object();
class JsonWriter {
 public:
  JsonWriter& begin_object() { return begin('{'); }
  JsonWriter& end_object() { return end('}'); }
  JsonWriter& begin_list() { return begin('['); }
  JsonWriter& end_list() { return end(']'); }
  JsonWriter& key(std::string_view name);

  JsonWriter& null() { return raw("null"); }
  JsonWriter& value(double number);
  JsonWriter& value(std::string_view text) { return raw(json_string(text)); }
  template <std::integral T>
  JsonWriter& value(T whole) {
    if constexpr (std::same_as<T, bool>) {
      return raw(whole ? "true" : "false");
    } else {
      return raw(std::to_string(whole));
    }
  }

  template <class T>
  JsonWriter& field(std::string_view name, const T& content) {
    return key(name).value(content);
  }

  template <class Range>
  JsonWriter& list(const Range& items) {
    begin_list();
    for (const auto& item : items) value(item);
    return end_list();
  }

  const std::string& text() const { return text_; }

 private:
  JsonWriter& raw(std::string_view json);
  JsonWriter& begin(char bracket);
  JsonWriter& end(char bracket);

  std::string text_;
  bool needs_comma_ = false;
};

}  // namespace clqr::inline files
