#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "clqr/core/plant.h"

namespace clqr::core {

// Tightens the plant's limits. One number stands for all entries, and an infinite one keeps the plant's.
struct SampleBounds {
  std::span<const double> min, max;
};

struct SampleLimits {
  SampleBounds state, input, input_rate, output;
};

// A row for each step, one after another. Row 0 is now.
struct Table {
  std::span<const double> values;
  std::size_t columns = 0;

  std::size_t rows() const { return columns == 0 ? 0 : values.size() / columns; }
};

// As SampleBounds, by step. A table of one column stands for all entries.
struct PreviewBounds {
  Table min, max;
};

// Row 0 of the limits on states and outputs is unused, since now cannot be changed.
struct PreviewLimits {
  PreviewBounds state, input, input_rate, output;
};

// What is coming. The tables may differ in length, and the last row of each but the trajectory's holds for ever.
struct Preview {
  static constexpr std::size_t kMostRows = 10'000;

  Table setpoint;              // In place of the sample's own,
  std::span<const bool> free;  // with a flag for each output that it leaves free in every row.
  Table disturbance;           // In place of the sample's own.
  PreviewLimits limits;        // Besides the sample's own.
  Table state, input;          // A trajectory: what the cost of those steps is measured from.
};

// One measurement. An empty span is absent.
struct Sample {
  std::span<const double> state;                    // The user's own states. With an estimator it is optional.
  std::span<const double> previous_input;           // The one really applied. Absent: the one last returned.
  std::span<const std::optional<double>> setpoint;  // For this sample only. Absent: the plant's.
  std::span<const double> disturbance;              // Absent: the operating point's.
  std::optional<Method> method;                     // Absent: the plant's.
  std::optional<double> time_limit;                 // Seconds. Absent: the plant's.
  bool cold = false;                                // Forget the multipliers first.

  // Whether the caller reads Reply::law. If not, a plan that ends with inputs held runs on to at least 100 steps.
  bool with_law = false;

  std::span<const double> output;  // For a plant with an estimator. A NaN is a missing measurement.
  std::span<const bool> manual;    // An input in manual stays at its previous value, whatever its limits.
  SampleLimits limits;             // For this sample only.
  std::uint64_t missed = 0;        // The samples that passed unseen since the last one.

  // The filter's z for this sample, before its measurements (see Filter), from a caller that has kept it up while this
  // controller could not. It takes the place of the controller's own.
  std::span<const double> prediction;

  const Preview* preview = nullptr;

  double waited = 0;  // Seconds of the time limit that have already passed, as in a queue.
};

enum class Status {
  kOptimal,     // Checked: the optimality conditions hold, and so does every hard limit at every future step.
  kInfeasible,  // Proved. The plan is the one that breaks the limits least.
  kTimeLimit,   // With this and the next three, the plan is the best safe one known.
  kIterationLimit,
  kHorizonLimit,
  kNumericalError,
  kInvalidSample,  // There is no plan and no target, and the controller is unchanged.
};

// The status as users see it, such as "TIME_LIMIT".
std::string_view to_string(Status status);

enum class LimitKind { kState, kInput, kInputRate, kOutput, kLinear };
enum class Side { kMin, kMax };

struct LimitSide {
  LimitKind kind;
  int index;              // From 0, within its kind. Linear rows count on from one group to the next.
  std::string_view name;  // The user's name; it lives as long as the design.
  Side side;
};

// One side of a limit that the plan breaks. Step i is the plan's i-th state or input.
struct Violation {
  LimitSide limit;
  int step;       // Where it is broken most,
  double amount;  // and by how much, in the limit's units.
  int first_step;
  int last_step;
};

// The steady state that the plan leads to.
struct Target {
  Vector state, input, output;
  bool reached = false;               // Whether every output that is not free equals its setpoint.
  std::vector<LimitSide> limited_by;  // The limits that keep it from the setpoint.
};

// What is optimal for ever after a plan: u = us + K e, with e as in Design.
struct Law {
  const Matrix* K = nullptr;    // Null if it is Design::K.
  std::vector<LimitSide> held;  // The limits on inputs at which it stays, other than those whose min equals their max.
};

// The plant as the plan takes it to be now.
struct Estimate {
  std::span<const double> state;   // Of the whole model.
  std::span<const double> output;  // With its drift.

  // These are empty without an estimator.
  std::span<const double> input_drift, output_drift;
  std::span<const double> prediction_error;  // Each measurement less its prediction. NaN where either is lacking.
  std::span<const bool> ignored;             // Whether a measurement was too wild to be used.
};

struct Reply {
  Status status = Status::kNumericalError;
  std::string message;         // Empty if optimal.
  bool unrecoverable = false;  // An unstable mode is proved to be out of the inputs' reach.

  // What to apply now. It is safe: finite, and inside the input limits, the rate limits and the hard linear rows on
  // inputs alone. If the previous input is too far out for all of them to hold, the rate limits win.
  std::span<const double> input;

  int horizon = 0;                 // The law is optimal from this step on.
  std::span<const double> inputs;  // max(horizon, 1) safe inputs, one after another.
  std::span<const double> states;  // One more state than inputs, starting from the estimate.

  Target target;
  std::vector<Violation> violations;
  double cost = 0;
  int iterations = 0;
  bool warm = false;
  double solve_seconds = 0;  // Target, solve, plan and final check.
  Law law;
  Estimate estimate;
  std::span<const double> outputs;  // One set for each of the states.
};

}  // namespace clqr::core
