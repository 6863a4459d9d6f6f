#pragma once

#include <cstddef>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

namespace clqr::inline files {

// The most values in a file with its aliases written out, and the most numbers in one matrix.
inline constexpr std::size_t kMaxValues = std::size_t{1} << 22;

// A value of a YAML or JSON document. Scalars stay text: the field that holds one says what it means.
struct Node {
  enum class Kind { kNull, kScalar, kList, kMap };

  Kind kind = Kind::kNull;
  int line = 0;
  bool plain = false;  // A scalar without quotes, or a list in brackets.
  std::string text;
  std::vector<const Node*> children;  // A map's keys and values alternate.
};

class Document {
 public:
  // Parses decoded text. Throws InputError.
  explicit Document(std::string_view text);
  Document(const Document&) = delete;
  Document& operator=(const Document&) = delete;

  // Null if the text holds no value.
  const Node& root() const { return nodes_.front(); }

 private:
  std::deque<Node> nodes_;
};

}  // namespace clqr::inline files
