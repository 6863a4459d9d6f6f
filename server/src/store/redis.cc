#include "store/redis.h"

#include <hiredis/hiredis.h>
#include <poll.h>

#include <charconv>
#include <regex>

namespace clqr::server::redis {
namespace {

constexpr timeval kTimeout{.tv_sec = 2, .tv_usec = 0};

std::string percent_decode(std::string_view text) {
  std::string decoded;
  for (std::size_t i = 0; i < text.size(); ++i) {
    unsigned char byte = text[i];
    if (byte == '%') {
      const std::string_view digits = text.substr(i + 1, 2);
      if (std::from_chars(digits.data(), digits.data() + digits.size(), byte, 16).ptr != digits.data() + 2) {
        throw Error("write a % in the password as %25");
      }
      i += 2;
    }
    decoded += static_cast<char>(byte);
  }
  return decoded;
}

Value to_value(const redisReply& reply) {
  if (reply.type == REDIS_REPLY_ERROR) throw CommandError(std::string(reply.str, reply.len));
  Value value;
  if (reply.type == REDIS_REPLY_INTEGER) value.text = std::to_string(reply.integer);
  if (reply.str != nullptr) value.text.assign(reply.str, reply.len);
  for (std::size_t i = 0; i < reply.elements; ++i) value.items.push_back(to_value(*reply.element[i]));
  return value;
}

Value take_value(void* reply) {
  const std::unique_ptr<void, decltype(&freeReplyObject)> owned(reply, freeReplyObject);
  return to_value(*static_cast<redisReply*>(reply));
}

}  // namespace

Address Address::parse(const std::string& url) {
  const std::regex form(
      R"(redis://(?:([^:@]*):(.*)@)?(?:\[([\da-fA-F:.]+)\]|([\w.-]+))(?::(\d{1,5}))?(?:/(\d{1,5})?)?)");
  std::smatch part;
  if (!std::regex_match(url, part, form)) {
    throw Error("the address must have the form redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]");
  }
  Address address{.host = part[3].matched ? part[3] : part[4],
                  .user = percent_decode(part[1].str()),
                  .password = percent_decode(part[2].str())};
  if (part[5].matched) address.port = std::stoi(part[5]);
  if (part[6].matched) address.database = std::to_string(std::stoi(part[6]));
  return address;
}

std::uint64_t Value::number() const {
  std::uint64_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

void Connection::Free::operator()(redisContext* context) const { redisFree(context); }

Connection::Connection(const Address& address)
    : context_(redisConnectWithTimeout(address.host.c_str(), address.port, kTimeout)) {
  if (context_ == nullptr) throw std::bad_alloc();
  check(context_->err);
  check(redisSetTimeout(context_.get(), kTimeout));
  try {
    if (!address.user.empty()) {
      run({"AUTH", address.user, address.password});
    } else if (!address.password.empty()) {
      run({"AUTH", address.password});
    }
  } catch (const CommandError&) {
    // Redis's own message may repeat the command.
    throw Error("the user name or the password is refused");
  }
  if (address.database != "0") run({"SELECT", address.database});
}

Value Connection::run(const Command& command) {
  send(command);
  return read();
}

void Connection::send(const Command& command) {
  std::vector<const char*> words;
  std::vector<std::size_t> sizes;
  for (const std::string_view word : command) {
    words.push_back(word.empty() ? "" : &word.front());
    sizes.push_back(word.size());
  }
  check(redisAppendCommandArgv(context_.get(), static_cast<int>(words.size()), words.data(), sizes.data()));
  for (int done = 0; done == 0;) check(redisBufferWrite(context_.get(), &done));
}

std::optional<Value> Connection::receive(std::chrono::milliseconds patience) {
  void* buffered = nullptr;
  check(redisGetReplyFromReader(context_.get(), &buffered));
  if (buffered != nullptr) return take_value(buffered);
  if (!readable(patience)) return std::nullopt;
  return read();
}

bool Connection::readable(std::chrono::milliseconds patience) const {
  pollfd watched{.fd = context_->fd, .events = POLLIN};
  return poll(&watched, 1, static_cast<int>(patience.count())) > 0;
}

Value Connection::read() {
  void* reply = nullptr;
  check(redisGetReply(context_.get(), &reply));
  return take_value(reply);
}

void Connection::check(int result) const {
  if (result == REDIS_OK) return;
  throw Error(context_->err == REDIS_ERR_IO && errno == EAGAIN ? "no answer in time" : context_->errstr);
}

}  // namespace clqr::server::redis
