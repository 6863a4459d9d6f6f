#include "access/tokens.h"

#include <openssl/sha.h>
#include <yaml.h>

#include <atomic>
#include <map>
#include <mutex>
#include <set>
#include <span>

#include "access/watched_files.h"

namespace clqr::server {
namespace {

constexpr std::size_t kShortestToken = 16;

// Tokens are looked up by their digests, so the time that it takes says nothing about them.
using Digest = std::array<unsigned char, SHA256_DIGEST_LENGTH>;
using Callers = std::map<Digest, std::shared_ptr<const Caller>>;

Digest digest_of(std::string_view token) {
  Digest digest{};
  SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(), digest.data());
  return digest;
}

// No message quotes the file, since a token may stand in the wrong place.
class TokenFile {
 public:
  TokenFile(std::string path, const std::string& text) : path_(std::move(path)) {
    yaml_parser_t parser;
    yaml_parser_initialize(&parser);
    const std::unique_ptr<yaml_parser_t, decltype(&yaml_parser_delete)> cleanup(&parser, yaml_parser_delete);
    yaml_parser_set_input_string(&parser, reinterpret_cast<const unsigned char*>(text.data()), text.size());
    if (yaml_parser_load(&parser, &document_) == 0) refuse(parser.problem_mark, "this is not valid YAML");

    yaml_document_t next{};
    const bool alone = yaml_parser_load(&parser, &next) != 0 && yaml_document_get_root_node(&next) == nullptr;
    const yaml_mark_t start = next.start_mark;
    yaml_document_delete(&next);
    if (alone) return;
    yaml_document_delete(&document_);
    refuse(start, "the file must hold one list");
  }

  TokenFile(const TokenFile&) = delete;
  TokenFile& operator=(const TokenFile&) = delete;
  ~TokenFile() { yaml_document_delete(&document_); }

  Callers callers() {
    // An editor may leave a file empty for a moment, which must not end every loop.
    if (yaml_document_get_root_node(&document_) == nullptr) refuse({}, "the file is empty; write [] for no tokens");
    Callers callers;
    for (const int entry : items(1, "the file")) add_entry(node(entry), callers);
    return callers;
  }

 private:
  void add_entry(const yaml_node_t& entry, Callers& callers) {
    if (entry.type != YAML_MAPPING_NODE) refuse(entry.start_mark, "an entry must have a name, a token and a role");
    Caller caller;
    std::string token;
    std::set<std::string> keys;
    for (const auto& [key_id, value] : std::span(entry.data.mapping.pairs.start, entry.data.mapping.pairs.top)) {
      const std::string key = text(key_id, "a key");
      if (key == "name") {
        caller.name = text(value, key);
      } else if (key == "token") {
        token = read_token(value);
      } else if (key == "role") {
        caller.role = read_role(value);
      } else if (key == "sessions") {
        for (const int pattern : items(value, key)) caller.sessions.push_back(text(pattern, "a session's name"));
        if (caller.sessions.empty()) refuse(node(value).start_mark, "sessions is empty; leave it out to cover all");
      } else {
        refuse(node(key_id).start_mark, "the keys are name, token, role and sessions");
      }
      if (!keys.insert(key).second) refuse(node(key_id).start_mark, key + " is given twice");
    }
    for (const char* key : {"name", "token", "role"}) {
      if (!keys.contains(key)) refuse(entry.start_mark, std::string(key) + " is missing");
    }
    if (!callers.emplace(digest_of(token), std::make_shared<Caller>(std::move(caller))).second) {
      refuse(entry.start_mark, "token is the same as an earlier one");
    }
  }

  std::string read_token(int id) {
    std::string token = text(id, "token");
    if (token.size() < kShortestToken || std::ranges::any_of(token, [](char c) { return c <= ' ' || c > '~'; })) {
      refuse(node(id).start_mark,
             "token must be " + std::to_string(kShortestToken) + " or more ASCII characters, with no spaces");
    }
    return token;
  }

  Role read_role(int id) {
    const auto* found = std::ranges::find(kRoleNames, text(id, "role"));
    if (found == kRoleNames.end()) refuse(node(id).start_mark, "role must be read, control or admin");
    return static_cast<Role>(found - kRoleNames.begin());
  }

  const yaml_node_t& node(int id) { return *yaml_document_get_node(&document_, id); }

  std::string text(int id, const std::string& subject) {
    const yaml_node_t& scalar = node(id);
    if (scalar.type != YAML_SCALAR_NODE || scalar.data.scalar.length == 0) {
      refuse(scalar.start_mark, subject + " must be text");
    }
    return {reinterpret_cast<const char*>(scalar.data.scalar.value), scalar.data.scalar.length};
  }

  std::span<const int> items(int id, const std::string& subject) {
    const yaml_node_t& list = node(id);
    if (list.type != YAML_SEQUENCE_NODE) refuse(list.start_mark, subject + " must be a list");
    return {list.data.sequence.items.start, list.data.sequence.items.top};
  }

  [[noreturn]] void refuse(const yaml_mark_t& mark, const std::string& reason) const {
    throw std::runtime_error(path_ + ':' + std::to_string(mark.line + 1) + ": " + reason);
  }

  std::string path_;
  yaml_document_t document_{};
};

class Tokens : public Gatekeeper {
 public:
  explicit Tokens(const std::string& path)
      : file_("tokens", {path}, [this, path](const std::vector<std::string>& contents) {
          Callers callers = TokenFile(path, contents[0]).callers();
          const std::lock_guard lock(mutex_);
          callers_.swap(callers);
          ++generation_;
        }) {}

  std::shared_ptr<const Caller> identify(std::string_view token) const override {
    const Digest digest = digest_of(token);
    const std::lock_guard lock(mutex_);
    const auto found = callers_.find(digest);
    return found == callers_.end() ? nullptr : found->second;
  }

  int generation() const override { return generation_; }

 private:
  mutable std::mutex mutex_;
  Callers callers_;
  std::atomic<int> generation_ = 0;
  WatchedFiles file_;
};

}  // namespace

std::unique_ptr<Gatekeeper> watch_tokens(const std::string& path) { return std::make_unique<Tokens>(path); }

}  // namespace clqr::server
