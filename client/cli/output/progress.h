#pragma once

#include <chrono>
#include <string_view>

namespace clqr::cli {

// One line on standard error that is rewritten as work goes on, and wiped at the end. It shows only on a terminal, and
// only once the work has taken long enough to wait for.
class Progress {
 public:
  Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  // Whether it is time for a new line. Cheap enough to ask at every sample.
  bool due() const;

  void show(std::string_view line);

 private:
  std::chrono::steady_clock::time_point next_;
  bool shown_ = false;
};

}  // namespace clqr::cli
