#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "clqr/core/design.h"
#include "clqr/core/sample.h"

namespace clqr::core {

// What one sample may use, besides its time limit. A sample that needs more ends with the status that names the budget.
struct Budget {
  int max_horizon = 100'000;
  int max_iterations = 1'000'000;
  std::size_t max_bytes = std::size_t{1} << 30;  // Of workspace. It lowers the largest horizon where it must.
};

// What a controller has learnt, in a form that can be stored. Any part may be empty.
struct Memory {
  // The nonzero multiplier of one limit at one step of the last plan: positive at its max, negative at its min.
  struct Multiplier {
    LimitKind kind;
    int index;
    int step;
    double value;
  };

  // What the filter knew at the last sample, in the user's units.
  struct Estimate {
    std::vector<double> layout;             // Tells whether the states mean the same in another design.
    std::vector<double> state;              // Without the past values.
    std::vector<std::vector<double>> past;  // Of each input and then each disturbance, newest first.
    std::vector<double> input_drift, output_drift;
    std::vector<double> input, disturbance, output;
    std::vector<int> wild_runs;      // For each output, the wild values in a row; or -1 if it has never been measured.
    std::vector<double> covariance;  // In units of the steady deviations. Empty if it is the steady one.
  };

  std::vector<double> last_input;
  std::vector<double> disturbance_estimate;  // One number per state, added to it at each step.
  std::vector<Multiplier> multipliers;
  bool keeps_reserve = false;  // The setpoint has been out of reach, so inputs that an unstable mode needs keep one.
  Estimate estimate;
};

// Controls one plant: for each sample it updates the estimate, finds the target, solves, checks the plan,
// and falls back on a safe one if that fails. One thread may use it at a time.
//
// A sample allocates nothing unless it needs a larger workspace than any before it, or is the first to have limits,
// or changes which inputs are in manual.
class Controller {
 public:
  explicit Controller(std::shared_ptr<const Design> design, Budget budget = {});
  Controller(Controller&&) noexcept;
  Controller& operator=(Controller&&) noexcept;
  ~Controller();

  // The reply, and all that it points to, is valid until the next call that is not const.
  const Reply& step(const Sample& sample);

  // As step, but gives up once the sample has taken about `patience` seconds, and then returns null and leaves the last
  // input and the estimate as they were. This lets a caller move long work to another thread, and call step there.
  const Reply* step_if_quick(const Sample& sample, double patience);

  // Switches to another design, keeping the last input, the estimate and the multipliers where they still apply.
  // It factors nothing, so it can run between two samples.
  void redesign(std::shared_ptr<const Design> design);

  // Tells the controller that the next sample does not follow the last by one step, as after an outage or a change of
  // hands. The estimate of offset_free is kept, but does not learn from the gap. A filter takes one step, unless the
  // sample says how many were missed.
  void skip_gap();

  Memory save() const;

  // Takes the parts of the memory that fit the design, and implies skip_gap.
  void restore(const Memory& memory);

  const std::shared_ptr<const Design>& design() const;

  // The memory held, without the design's.
  std::size_t bytes() const;

 private:
  class Loop;
  std::unique_ptr<Loop> loop_;
};

}  // namespace clqr::core
