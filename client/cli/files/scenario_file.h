#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/files/profiles.h"
#include "clqr/v1/sample.pb.h"

namespace clqr::cli {

inline constexpr std::uint32_t kMaxSteps = 10'000'000;
inline constexpr std::uint32_t kMaxPreview = 9'999;  // Steps after the present one.

// What happens in a simulated run (docs/commands.md). Each list has the plant's size, or is empty if it is not given.
struct Scenario {
  // Each value given holds from this step until a later event changes it.
  struct Event {
    std::uint32_t step = 0;
    std::optional<v1::Setpoint> setpoint;
    std::vector<double> disturbance;    // Measured.
    std::vector<double> input_offset;   // Unmeasured: added to the input ahead of its dead time,
    std::vector<double> state_offset;   // to the state at each step,
    std::vector<double> output_offset;  // and to the output.
    std::vector<bool> manual;
    std::vector<bool> lost;  // The outputs whose sensors give nothing.
    std::optional<v1::SampleLimits> limits;
    std::vector<std::optional<double>> input;  // Where the operator puts inputs, just before this step's sample.
  };

  std::string description;
  std::uint32_t steps = 100;
  std::vector<double> state, previous_input;  // At the start.
  std::vector<Event> events;                  // In the order of their steps.
  Profiles profiles;
  std::uint32_t preview = 0;  // How many steps of the events and the profiles the controller sees coming.

  std::uint64_t seed = 1;
  std::vector<double> measurement_noise, process_noise;  // Standard deviations.
  std::vector<double> measured_every;                    // For each output, in samples.

  std::optional<v1::Model> true_model;  // In the plant's own time base and unit.
  std::vector<double> input_gain;
};

// Throws InputError, with the file and the line in its message.
Scenario read_scenario_file(const std::filesystem::path& path, const v1::Plant& plant);

}  // namespace clqr::cli
