#pragma once

#include <atomic>
#include <initializer_list>
#include <string>
#include <string_view>

#include "base/clock.h"

// The log is silent until it is started. Writing a line never waits for the log's reader.
namespace clqr::server::log {

enum class Level { kInfo, kWarning, kError };
enum class Format { kText, kJson };

// Whatever a user chose goes into a field's value, which is escaped.
struct Field {
  std::string_view key;
  std::string_view value;
};

// Sends lines of this level and above to standard error, gRPC's and Protobuf's too. Call it before any thread starts.
void start(Format format, Level level);

// Waits a short while for the lines that are still to be written.
void flush();

void write(Level level, std::string_view message, std::initializer_list<Field> fields = {});

inline void info(std::string_view message, std::initializer_list<Field> fields = {}) {
  write(Level::kInfo, message, fields);
}

inline void warning(std::string_view message, std::initializer_list<Field> fields = {}) {
  write(Level::kWarning, message, fields);
}

inline void error(std::string_view message, std::initializer_list<Field> fields = {}) {
  write(Level::kError, message, fields);
}

// The text as a JSON string.
std::string quote(std::string_view text);

// Keeps a line that callers can provoke at will to one in each interval.
class Throttle {
 public:
  explicit Throttle(Clock::duration interval) : interval_(interval) {}

  bool allows() {
    const Clock::time_point now = Clock::now();
    Clock::time_point next = next_.load();
    return now >= next && next_.compare_exchange_strong(next, now + interval_);
  }

 private:
  Clock::duration interval_;
  std::atomic<Clock::time_point> next_{};
};

}  // namespace clqr::server::log
