#include "base/log.h"

#include <spdlog/async.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <array>
#include <thread>

#include "clqr/server/library_logs.h"

// From version 22 on, Protobuf has its check of UTF-8 in a library of its own.
#if __has_include(<utf8_validity.h>)
#include <utf8_validity.h>
#else
#include <google/protobuf/stubs/common.h>
#endif

namespace clqr::server::log {
namespace {

constexpr std::size_t kQueuedLines = 8192;
constexpr std::size_t kLongestValue = 2000;

struct Log {
  Format format;
  std::shared_ptr<spdlog::details::thread_pool> writer;
  std::shared_ptr<spdlog::logger> logger;
};

// Never destroyed: gRPC's own threads may log while the process exits.
const Log* the_log = nullptr;

spdlog::level::level_enum to_spdlog(Level level) {
  constexpr std::array kLevels{spdlog::level::info, spdlog::level::warn, spdlog::level::err};
  return kLevels.at(static_cast<std::size_t>(level));
}

void from_library(std::string_view library, std::string_view message) {
  static Throttle throttle(std::chrono::milliseconds(100));
  if (throttle.allows()) warning("a library reports a fault", {{"library", library}, {"reason", message}});
}

bool is_utf8(std::string_view text) {
#if __has_include(<utf8_validity.h>)
  return utf8_range::IsStructurallyValid(text);
#else
  return google::protobuf::internal::IsStructurallyValidUTF8(text.data(), static_cast<int>(text.size()));
#endif
}

}  // namespace

void start(Format format, Level level) {
  auto writer = std::make_shared<spdlog::details::thread_pool>(kQueuedLines, 1);
  auto logger = std::make_shared<spdlog::async_logger>("clqr", std::make_shared<spdlog::sinks::stderr_sink_mt>(),
                                                       writer, spdlog::async_overflow_policy::overrun_oldest);
  logger->set_level(to_spdlog(level));
  logger->set_pattern(
      format == Format::kJson ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})" : "%Y-%m-%dT%H:%M:%S.%eZ %l %v",
      spdlog::pattern_time_type::utc);
  the_log = new Log{format, std::move(writer), std::move(logger)};
  divert_library_logs(from_library);
}

void flush() {
  if (the_log == nullptr) return;
  // The writer takes this request from its queue only when it has written all that came before.
  the_log->logger->flush();
  const Clock::time_point deadline = Clock::now() + std::chrono::seconds(2);
  while (the_log->writer->queue_size() > 0 && Clock::now() < deadline) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

void write(Level level, std::string_view message, std::initializer_list<Field> fields) {
  if (the_log == nullptr || !the_log->logger->should_log(to_spdlog(level))) return;
  const bool json = the_log->format == Format::kJson;
  std::string line = json ? "\"message\":" + quote(message) : std::string(message);
  for (const auto& [key, value] : fields) {
    line += json ? ',' + quote(key) + ':' : ' ' + std::string(key) + '=';
    line += quote(value.substr(0, kLongestValue));
  }
  the_log->logger->log(to_spdlog(level), line);
}

std::string quote(std::string_view text) {
  const bool unicode = is_utf8(text);
  std::string quoted = "\"";
  for (std::size_t i = 0; i < text.size(); ++i) {
    // Terminals obey U+0080 to U+009F too, whose second byte in UTF-8 is their number.
    const bool high_control = unicode && text[i] == '\xc2' && static_cast<unsigned char>(text[i + 1]) < 0xa0;
    if (high_control) ++i;
    const unsigned char byte = text[i];
    if (byte < 0x20 || byte == 0x7f || high_control || (byte > 0x7f && !unicode)) {
      quoted += fmt::format("\\u{:04x}", byte);
    } else {
      if (byte == '"' || byte == '\\') quoted += '\\';
      quoted += static_cast<char>(byte);
    }
  }
  return quoted + '"';
}

}  // namespace clqr::server::log
