#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

#include "clqr/v1/plant.pb.h"

namespace clqr::cli {

// The tables of a preview. The limits come as a min and a max for each kind, in the order of v1::LimitKind.
enum Slot : std::uint8_t { kSetpoint, kDisturbance, kState, kInput, kFirstLimit, kSlots = kFirstLimit + 8 };

// What a CSV file says of a plant's future (docs/preview.md). Each row holds from its step until the next row's.
struct Profiles {
  struct Column {
    int slot;
    std::size_t entry;
    std::vector<double> values;  // For each row. A limit that is left empty is infinite.
  };

  std::vector<std::uint32_t> steps;  // Rising, from 0.
  std::vector<Column> columns;
};

// The number of entries in a row of that table.
std::size_t width_of(int slot, const v1::Plant& plant);

// The first sample at or after a time, which is in the model's unit.
double step_at(double time, const v1::Model& model);

// Throws InputError, with the file and the line in its message.
Profiles read_profiles(const std::filesystem::path& path, const v1::Plant& plant);

}  // namespace clqr::cli
