#pragma once

#include <stdexcept>
#include <string>

namespace clqr::client {

// A fault in what the user wrote: a file, a line of a stream, or a flag. The message says where, what, and how to mend
// it.
class InputError : public std::runtime_error {
 public:
  // `line` counts from 1. It is 0 if it is unknown, or already part of the message.
  explicit InputError(const std::string& message, int line = 0) : std::runtime_error(message), line_(line) {}

  int line() const { return line_; }

  // The same fault with its place in front: "tank.yaml:7: model.B has 3 rows".
  InputError in(const std::string& file) const {
    return InputError(file + (line_ > 0 ? ":" + std::to_string(line_) : "") + ": " + what());
  }

 private:
  int line_;
};

}  // namespace clqr::client
