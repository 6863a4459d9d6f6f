#include "client/cli/output/progress.h"

#include <fmt/format.h>
#include <unistd.h>

#include "client/cli/output/output.h"

namespace clqr::cli {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds kInterval(200);
constexpr std::string_view kWipeLine = "\r\x1b[K";

}  // namespace

Progress::Progress() : next_(isatty(STDERR_FILENO) ? Clock::now() + kInterval : Clock::time_point::max()) {}

Progress::~Progress() {
  if (shown_) print_error(kWipeLine);
}

bool Progress::due() const { return Clock::now() >= next_; }

void Progress::show(std::string_view line) {
  if (!due()) return;
  print_error(fmt::format("{}{}", kWipeLine, line));
  next_ = Clock::now() + kInterval;
  shown_ = true;
}

}  // namespace clqr::cli
