#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "client/cli/simulation/limit_tally.h"
#include "client/src/files/plant_view.h"

namespace clqr::cli {

// What a run comes to: error, effort, time at each limit, statuses, horizons and solve times.
// It must have been given at least one moment before it is asked for a text.
class Summary {
 public:
  explicit Summary(const v1::Session& session);

  void add(const Moment& moment);

  std::string headline() const;
  std::string text() const;
  std::string json() const;  // One line, with its end.

 private:
  // Of a distance over the steps at which it is defined.
  class Deviation {
   public:
    void add(double distance);
    double rms() const { return count_ > 0 ? std::sqrt(squares_ / count_) : NAN; }
    double largest() const { return count_ > 0 ? largest_ : NAN; }

   private:
    double squares_ = 0, largest_ = 0;
    std::uint32_t count_ = 0;
  };

  struct Effort {
    Deviation from_target;
    double travel = 0;
    double min = HUGE_VAL, max = -HUGE_VAL;
  };

  struct SolveTimes {
    double median, p99, max;
  };

  std::size_t steps() const { return solve_seconds_.size(); }
  double last_target(std::size_t output) const;
  SolveTimes solve_times() const;
  std::string limits_text() const;

  Names names_;
  double sample_time_;  // 0 if the plant has none.
  std::vector<Deviation> errors_;
  std::vector<Effort> efforts_;
  LimitTally limits_;
  std::map<v1::Status, std::uint32_t> statuses_;
  std::string first_fault_;
  std::uint32_t max_horizon_ = 0, max_iterations_ = 0;
  double iterations_ = 0;
  std::vector<double> solve_seconds_;
  Moment last_;
};

}  // namespace clqr::cli
