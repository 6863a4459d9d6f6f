#pragma once

#include <Eigen/Core>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace clqr::core {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

// Throughout, a plant has n states, m inputs and p outputs, and an empty matrix, vector or list means "absent".

enum class TimeBase { kUnspecified, kDiscrete, kContinuous };

enum class TimeUnit { kSeconds, kMinutes, kHours };

// gain · Π(lead·s + 1) / Π(lag·s + 1), times 1/s if integrating; or else num / den, in descending powers of s or z.
// Either is followed by the delay. With neither a gain nor num, it is no effect.
struct Transfer {
  std::optional<double> gain;
  std::vector<double> lead, lag;
  bool integrating = false;
  std::vector<double> num, den;
  double delay = 0;
};

// A row for each output.
using TransferMatrix = std::vector<std::vector<Transfer>>;

// x⁺ − x̄ = A (x − x̄) + B (u − ū) + Bd (d − d̄) and y − ȳ = C (x − x̄) + Dd (d − d̄), about the operating point.
// In continuous time the left side is dx/dt, and the model is sampled with a zero-order hold.
// Transfer matrices may stand in place of all the other matrices.
struct Model {
  TimeBase time = TimeBase::kUnspecified;
  std::optional<double> sample_time;  // Required in continuous time.
  Matrix A;                           // n × n
  Matrix B;                           // n × m
  Matrix C;                           // p × n. Absent: the outputs are the states.
  Matrix Bd;                          // One column per measured disturbance.
  Matrix Dd;                          // Likewise.
  Vector input_delay;                 // The dead time of each input of B.

  TimeUnit time_unit = TimeUnit::kSeconds;  // Of every time and rate in the model.
  TransferMatrix transfer;                  // An entry for each input,
  TransferMatrix disturbance_transfer;      // and for each measured disturbance.
};

struct Names {
  std::vector<std::string> state, input, output, disturbance;
};

// An absent part is zero, but for the outputs: they are then C x̄.
struct OperatingPoint {
  Vector state, input, output, disturbance;
};

// With the target (xs, us), e = x − xs and v = u − us, a step costs ½ (e'Qe + (Ce)'W(Ce) + v'Rv + 2 e'Nv + Δu'SΔu).
struct Cost {
  Matrix Q;       // n × n
  Matrix R;       // m × m
  Matrix output;  // W, p × p
  Matrix move;    // S, m × m
  Matrix cross;   // N, n × m
};

// An infinite min or max is no limit. A violation costs ½ soft · violation², and an infinite weight makes it hard.
struct Bounds {
  Vector min, max, soft;
};

// min ≤ state · x + input · u ≤ max, row by row.
struct LinearLimit {
  std::string name;
  Matrix state, input;
  Bounds bounds;
};

// Limits on states or outputs alone bind from step 1, and those that involve inputs from step 0.
struct Limits {
  Bounds state, input, input_rate, output;
  std::vector<LinearLimit> linear;
};

// One entry per output; an entry without a value leaves its output free.
using Setpoint = std::vector<std::optional<double>>;

// How the target is chosen when the setpoint is out of reach.
struct TargetOptions {
  std::vector<int> rank;  // Per output, from 1. An earlier rank never gives way to a later one.
  Vector weight;          // Per output, on its squared distance from the setpoint. Absent: free of units.
  double margin = 0;      // The target's distance from each limit, as a fraction of the limit's span. Zero: absent.
};

enum class Method { kAuto, kAfbs };

struct SolverOptions {
  Method method = Method::kAuto;
  double time_limit = 1;  // Seconds per sample.
};

// What a Kalman filter takes the plant to suffer from, as standard deviations per sample. If none of the last three is
// given, they are chosen so that no offset remains. Otherwise those that are absent are zero.
struct EstimatorOptions {
  Vector output_noise;  // Of each measurement.
  Vector output_drift;  // Of the steps of a random walk that is added to each output,
  Vector input_drift;   // or to each input, ahead of its dead time.
  Vector state_noise;   // Added to each state of a state-space model.
};

struct Plant {
  Model model;
  Names names;
  OperatingPoint operating_point;
  Cost cost;
  Limits limits;
  Setpoint setpoint;  // Absent: the outputs at the operating point.
  TargetOptions target;
  std::optional<double> offset_free;  // The gain, in (0, 1], of the estimate of unmeasured disturbances.
  SolverOptions solver;
  std::optional<EstimatorOptions> estimator;  // For control from the outputs. A transfer model always has one.
};

// A refused plant. The message starts with the field as a plant file spells it, such as "model.B" or
// "limits.linear[2].max", followed by a space or a colon.
class PlantError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

}  // namespace clqr::core
