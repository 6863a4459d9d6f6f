#pragma once

#include <algorithm>
#include <optional>

#include "clqr/core/design.h"
#include "clqr/core/sample.h"

namespace clqr::core {

// Keeps one sample within its time and its iterations. Reading the clock costs as much as a small iteration, so it is
// read only after some microseconds' worth of work.
class Meter {
 public:
  Meter(Clock::time_point start, double seconds, int max_iterations)
      : start_(start),
        seconds_(seconds),
        credit_(std::min(kWorkPerReading, seconds * kWorkPerSecond)),
        max_iterations_(max_iterations) {}

  // Accounts for about this many multiplications. False once a budget has run out.
  bool spend(double work) {
    credit_ -= work;
    if (credit_ < 0 && !ending_) [[unlikely]] {
      credit_ = kWorkPerReading;
      if (elapsed() > seconds_) ending_ = Status::kTimeLimit;
    }
    return !ending_;
  }

  // As spend, for the start of an iteration.
  bool iterate(double work) {
    if (iterations_ >= max_iterations_ && !ending_) [[unlikely]]
      ending_ = Status::kIterationLimit;
    if (!spend(work)) return false;
    ++iterations_;
    return true;
  }

  // When that share of the sample's time will have passed.
  Clock::time_point time_at(double share) const {
    const std::chrono::duration<double> seconds(std::min(share * seconds_, kLongestWait));
    return start_ + std::chrono::duration_cast<Clock::duration>(seconds);
  }

  // The budget that ran out, if any.
  std::optional<Status> ending() const { return ending_; }

  double seconds() const { return seconds_; }
  int iterations() const { return iterations_; }
  double elapsed() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  static constexpr double kWorkPerReading = 5e4;
  static constexpr double kWorkPerSecond = 1e9;
  static constexpr double kLongestWait = 1e6;  // Seconds, well within the clock's range.

  Clock::time_point start_;
  double seconds_;
  double credit_;
  int iterations_ = 0;
  int max_iterations_;
  std::optional<Status> ending_;
};

}  // namespace clqr::core
