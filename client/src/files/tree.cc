#include "client/src/files/tree.h"

#include <fmt/format.h>

#include <utility>

#include "client/src/files/json_writer.h"

namespace clqr::inline files {
namespace {

// `lead` starts the first line, and `indent` the others.
void write_yaml(const Tree& value, std::string lead, const std::string& indent, std::string& out) {
  for (const Tree& part : value.parts) {
    const std::string start = std::exchange(lead, indent) + (part.key.empty() ? "-" : part.key + ":");
    if (part.parts.empty()) {
      out += fmt::format("{} {}\n", start, part.text);
    } else {
      write_yaml(part, part.key.empty() ? start + " " : fmt::format("{}\n{}  ", start, indent), indent + "  ", out);
    }
  }
}

void write_json(const Tree& value, const std::string& indent, std::string& out) {
  if (!value.key.empty()) out += json_string(value.key) + ": ";
  out += value.text;
  if (value.parts.empty()) return;
  const bool is_list = value.parts.front().key.empty();
  out += is_list ? '[' : '{';
  for (const Tree& part : value.parts) {
    out += fmt::format("{}\n{}  ", &part == &value.parts.front() ? "" : ",", indent);
    write_json(part, indent + "  ", out);
  }
  out += fmt::format("\n{}{}", indent, is_list ? ']' : '}');
}

}  // namespace

Tree Tree::of(std::string key, std::vector<Tree> parts) {
  std::erase_if(parts, [](const Tree& part) { return part.text.empty() && part.parts.empty(); });
  return {std::move(key), {}, std::move(parts)};
}

Tree Tree::of_text(std::string key, std::string_view content) {
  return {std::move(key), content.empty() ? "" : json_string(content)};
}

std::string Tree::as_yaml() const {
  std::string out;
  write_yaml(*this, "", "", out);
  return out;
}

std::string Tree::as_json() const {
  std::string out;
  write_json(*this, "", out);
  return out + '\n';
}

}  // namespace clqr::inline files
