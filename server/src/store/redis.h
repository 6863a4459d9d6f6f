#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

struct redisContext;

// A thin layer over hiredis.
namespace clqr::server::redis {

// The message never holds the password.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Redis answered, with an error.
class CommandError : public Error {
 public:
  using Error::Error;
};

struct Address {
  // redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], with the user and the password percent-encoded.
  static Address parse(const std::string& url);

  std::string host;
  int port = 6379;
  std::string user;
  std::string password;
  std::string database = "0";
};

// A reply: an array, or a string or integer as text. Nil is empty.
struct Value {
  std::string text;
  std::vector<Value> items;

  // Zero if it is none.
  std::uint64_t number() const;
};

using Command = std::vector<std::string_view>;

// For one thread at a time. After an Error other than a CommandError it is of no further use.
class Connection {
 public:
  explicit Connection(const Address& address);

  Value run(const Command& command);

  // The two halves of run, for a subscriber.
  void send(const Command& command);
  std::optional<Value> receive(std::chrono::milliseconds patience);

  // Whether Redis has closed a connection that awaits no reply.
  bool closed() const { return readable(std::chrono::milliseconds(0)); }

 private:
  struct Free {
    void operator()(redisContext* context) const;
  };

  bool readable(std::chrono::milliseconds patience) const;
  Value read();
  void check(int result) const;

  std::unique_ptr<redisContext, Free> context_;
};

}  // namespace clqr::server::redis
