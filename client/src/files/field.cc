// The structure of a document, and its single values. field_numbers.cc reads lists and matrices.
#include "client/src/files/field.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/src/files/spelling.h"
#include "client/src/files/text.h"

namespace clqr::inline files {
namespace {

using Kind = Node::Kind;

std::string advice_on_key(std::string_view key, const Node& value, const std::vector<std::string>& keys) {
  if (value.kind == Kind::kNull && parse_number(key)) return "write numbers with a decimal point, not a comma";
  if (key.find(':') != std::string_view::npos) return "put a space after the colon";
  if (const auto nearest = nearest_word(key, std::vector<std::string_view>(keys.begin(), keys.end())))
    return fmt::format("did you mean {}?", *nearest);
  return fmt::format("the keys here are {}", fmt::join(keys, ", "));
}

}  // namespace

Field::Field(const Document& document, std::string_view what, Origin& origin)
    : node_(&document.root()), name_(what), root_(true), line_(node_->line), origin_(&origin) {}

Field::Field(const Node* node, std::string name, int line, Origin& origin)
    : node_(node), name_(std::move(name)), line_(line), origin_(&origin) {
  if (node_) origin.lines.emplace(name_, line_);
}

void Field::fail(std::string_view fault) const { throw InputError(fmt::format("{} {}", name_, fault), line_); }

void Field::fail_at(const Node& node, std::string_view fault) const {
  throw InputError(fmt::format("{} {}", name_, fault), node.line);
}

const Field& Field::required(std::string_view advice) const {
  if (!*this) fail(fmt::format("is {}: {}", root_ ? "empty" : "missing", advice));
  return *this;
}

const Field& Field::section(const std::vector<std::string>& keys) const {
  if (!*this) return *this;
  if (node_->kind != Kind::kMap) {
    fail(fmt::format("must hold keys with values ({}), but is {}", fmt::join(keys, ", "),
                     node_->kind == Kind::kList ? "a list" : cited(node_->text)));
  }
  std::vector<int> lines(keys.size());
  for (std::size_t i = 0; i < node_->children.size(); i += 2) {
    const Node& key = *node_->children[i];
    if (key.kind != Kind::kScalar) fail_at(key, "has a key that is not a word");
    if (root_ && key.text == "$schema") continue;
    const auto known = std::ranges::find_if(keys, [&](std::string_view k) { return same_word(k, trim(key.text)); });
    const auto refuse = [&](std::string_view spelling, const std::string& fault) {
      return InputError(fmt::format("{}{} {}", root_ ? "" : name_ + ".", spelling, fault), key.line);
    };
    if (known == keys.end()) {
      throw refuse(printable(key.text.substr(0, 60)),
                   "is not a known key: " + advice_on_key(key.text, *node_->children[i + 1], keys));
    }
    if (const int first = std::exchange(lines[known - keys.begin()], key.line); first > 0) {
      throw refuse(*known, fmt::format("is given twice, first on line {}", first));
    }
  }
  return *this;
}

Field Field::operator[](std::string_view key) const {
  std::string name = root_ ? std::string(key) : fmt::format("{}.{}", name_, key);
  if (*this && node_->kind == Kind::kMap) {
    for (std::size_t i = 0; i < node_->children.size(); i += 2) {
      const Node& candidate = *node_->children[i];
      if (same_word(key, trim(candidate.text)))
        return {node_->children[i + 1], std::move(name), candidate.line, *origin_};
    }
  }
  return {nullptr, std::move(name), line_, *origin_};
}

std::vector<Field> Field::items() const {
  std::vector<Field> items;
  if (!*this) return items;
  for (const Node* item : node_->kind == Kind::kList ? node_->children : std::vector{node_}) {
    items.push_back(Field(item, fmt::format("{}[{}]", name_, items.size()), item->line, *origin_));
  }
  return items;
}

std::string Field::text() const {
  if (!*this) return {};
  if (node_->kind != Kind::kScalar) fail("must be a single value: put text with brackets or a colon in quotes");
  return node_->text;
}

bool Field::is_word(std::string_view word) const { return *this && same_word(trim(node_->text), word); }

std::size_t Field::choice(const std::vector<std::string>& words) const {
  const auto found = std::ranges::find_if(words, [this](std::string_view word) { return is_word(word); });
  if (found == words.end()) fail(fmt::format("must be {}, not {}", fmt::join(words, " or "), cited(text())));
  return found - words.begin();
}

bool Field::boolean() const { return choice({"true", "false"}) == 0; }

double Field::number() const {
  if (*this && node_->kind != Kind::kScalar) fail("must be one number");
  const std::optional<double> value = parse_number(text());
  if (!value) fail(fmt::format("is {}, which {}", cited(text()), why_not_a_number(text())));
  if (!std::isfinite(*value)) fail(fmt::format("is {}, which is not finite", cited(text())));
  return *value;
}

std::uint64_t Field::whole_number(std::uint64_t max) const {
  const std::optional<std::uint64_t> value = parse_whole_number(text());
  if (!value || *value > max) fail(fmt::format("must be a whole number from 0 to {}, not {}", max, cited(text())));
  return *value;
}

}  // namespace clqr::inline files
