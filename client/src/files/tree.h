#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace clqr::inline files {

// A value of a document that is being written for people to read. It is absent if it has neither text nor parts.
struct Tree {
  std::string key;          // Empty in a list.
  std::string text;         // All of it on one line, valid in JSON and in YAML;
  std::vector<Tree> parts;  // or its parts, one to a line.

  // Without the parts that are absent.
  static Tree of(std::string key, std::vector<Tree> parts);
  static Tree of_text(std::string key, std::string_view content);

  std::string as_yaml() const;
  std::string as_json() const;
};

}  // namespace clqr::inline files
