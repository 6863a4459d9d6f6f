#include "client/src/files/document.h"

#include <fmt/format.h>
#include <yaml.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <new>

#include "client/src/files/text.h"

namespace clqr::inline files {
namespace {

constexpr int kMaxDepth = 32;

// The code unit of a "\uXXXX" that starts the text, or 0.
unsigned escaped_unit(std::string_view text) {
  unsigned unit = 0;
  if (text.size() >= 6 && text.starts_with("\\u")) std::from_chars(&text[2], &text[2] + 4, unit, 16);
  return unit;
}

// JSON is YAML, but for tabs around the outermost braces and for characters escaped as surrogate pairs.
std::string json_as_yaml(std::string_view json) {
  const std::size_t start = json.find('{');
  std::string yaml(std::ranges::count(json.substr(0, start), '\n'), '\n');
  json = trim(json);
  for (std::size_t at = json.find('\\'); at != std::string_view::npos; at = json.find('\\')) {
    yaml += json.substr(0, at);
    json.remove_prefix(at);
    const unsigned high = escaped_unit(json);
    const unsigned low = high >> 10 == 0x36 ? escaped_unit(json.substr(6)) : 0;
    const bool pair = low >> 10 == 0x37;
    yaml += pair ? fmt::format("\\U{:08X}", 0x10000 + ((high & 0x3FF) << 10) + (low & 0x3FF)) : json.substr(0, 2);
    json.remove_prefix(std::min<std::size_t>(pair ? 12 : 2, json.size()));
  }
  return yaml += json;
}

// Each comma, bracket and item's dash stands for a value, so a file that is far too long need not be parsed.
void check_length(std::string_view text) {
  std::size_t values = std::ranges::count(text, ',') + std::ranges::count(text, '[');
  for (std::size_t at = text.find("- "); at != std::string_view::npos; at = text.find("- ", at + 1)) ++values;
  if (values > kMaxValues) throw InputError(fmt::format("there are more than {} values", kMaxValues));
}

std::string_view as_text(const yaml_char_t* text) { return text ? reinterpret_cast<const char*>(text) : ""; }

// Builds nodes from libyaml's events. An alias shares its anchor's nodes, but counts in full against the budget.
class Builder {
 public:
  Builder(std::string_view text, std::deque<Node>& nodes) : text_(text), nodes_(nodes) {
    if (!yaml_parser_initialize(&parser_)) throw std::bad_alloc();
    yaml_parser_set_input_string(&parser_, reinterpret_cast<const unsigned char*>(text.data()), text.size());
    yaml_parser_set_encoding(&parser_, YAML_UTF8_ENCODING);
  }
  Builder(const Builder&) = delete;
  Builder& operator=(const Builder&) = delete;
  ~Builder() {
    yaml_event_delete(&event_);
    yaml_parser_delete(&parser_);
  }

  void build() {
    advance();
    if (advance() == YAML_STREAM_END_EVENT) {
      nodes_.emplace_back();
      return;
    }
    advance();
    node(1);
    advance();
    if (advance() == YAML_STREAM_END_EVENT) return;
    const int second = line();
    if (advance() != YAML_SCALAR_EVENT || event_.data.scalar.length > 0 ||
        (advance(), advance()) != YAML_STREAM_END_EVENT) {
      throw InputError("a second document starts here, but only one is read", second);
    }
  }

 private:
  struct Anchor {
    const Node* node;
    std::size_t values;
  };

  int line() const { return static_cast<int>(event_.start_mark.line) + 1; }

  yaml_event_type_t advance() {
    yaml_event_delete(&event_);
    if (!yaml_parser_parse(&parser_, &event_)) throw syntax_error();
    return event_.type;
  }

  InputError syntax_error() const {
    const std::vector<std::string_view> lines = split(text_, '\n');
    const std::size_t at = parser_.error == YAML_READER_ERROR
                               ? std::ranges::count(text_.substr(0, parser_.problem_offset), '\n')
                               : std::min(parser_.problem_mark.line, lines.size() - 1);
    const int line = static_cast<int>(at) + 1;
    if (trim(lines[at]).starts_with("```")) return InputError("remove the Markdown code fence", line);
    const std::string_view indent = lines[at].substr(0, lines[at].find_first_not_of(" \t"));
    if (!trim(text_).starts_with('{') && indent.find('\t') != std::string_view::npos) {
      return InputError("the line is indented with a tab, but YAML takes only spaces", line);
    }
    std::string message = fmt::format("not valid YAML or JSON: {}", parser_.problem ? parser_.problem : "too large");
    if (parser_.context && parser_.context_mark.line < at) {
      message += fmt::format(" {} that starts on line {}", parser_.context, parser_.context_mark.line + 1);
    }
    return InputError(message, line);
  }

  void count(std::size_t values) {
    values_ += values;
    if (values_ > kMaxValues) throw InputError(fmt::format("there are more than {} values", kMaxValues), line());
  }

  const Node* alias() {
    const std::string_view name = as_text(event_.data.alias.anchor);
    const auto anchor = anchors_.find(name);
    if (anchor == anchors_.end()) throw InputError(fmt::format("no anchor {} comes before", cited(name)), line());
    count(anchor->second.values);
    return anchor->second.node;
  }

  // Builds the node that starts at the current event.
  const Node* node(int depth) {
    if (event_.type == YAML_ALIAS_EVENT) return alias();
    if (depth > kMaxDepth) throw InputError(fmt::format("values are nested over {} deep", kMaxDepth), line());
    const std::size_t values_before = values_;
    count(1);
    Node& built = nodes_.emplace_back();
    built.line = line();
    std::string anchor;
    if (event_.type == YAML_SCALAR_EVENT) {
      const auto& scalar = event_.data.scalar;
      anchor = as_text(scalar.anchor);
      built.text.assign(reinterpret_cast<const char*>(scalar.value), scalar.length);
      built.plain = scalar.style == YAML_PLAIN_SCALAR_STYLE;
      const bool null = built.plain && (built.text.empty() || built.text == "~" || same_word(built.text, "null"));
      built.kind = null ? Node::Kind::kNull : Node::Kind::kScalar;
      count(scalar.length / 64);  // So that aliases of a long text are bounded too.
    } else {
      const bool list = event_.type == YAML_SEQUENCE_START_EVENT;
      anchor = as_text(list ? event_.data.sequence_start.anchor : event_.data.mapping_start.anchor);
      built.kind = list ? Node::Kind::kList : Node::Kind::kMap;
      built.plain = list && event_.data.sequence_start.style == YAML_FLOW_SEQUENCE_STYLE;
      while (advance() != (list ? YAML_SEQUENCE_END_EVENT : YAML_MAPPING_END_EVENT)) {
        built.children.push_back(node(depth + 1));
      }
    }
    if (!anchor.empty()) anchors_[anchor] = {&built, values_ - values_before};
    return &built;
  }

  std::string_view text_;
  std::deque<Node>& nodes_;
  yaml_parser_t parser_{};
  yaml_event_t event_{};
  std::map<std::string, Anchor, std::less<>> anchors_;
  std::size_t values_ = 0;
};

}  // namespace

Document::Document(std::string_view text) {
  const std::string_view content = trim(text);
  if (content.starts_with("//") || content.starts_with("/*")) throw InputError("comments start with #, not /", 1);
  check_length(text);
  const std::string yaml = content.starts_with('{') ? json_as_yaml(text) : std::string(text);
  Builder(yaml, nodes_).build();
}

}  // namespace clqr::inline files
