#pragma once

#include <cstdint>
#include <span>

#include "clqr/v1/plant.pb.h"
#include "clqr/v1/sample.pb.h"

namespace clqr::fuzz {

// Turns a fuzzer's bytes into small plants and samples. Most bytes give a plausible value, so that most plants reach
// the solver. A few give a wrong size, an extreme number, or any double at all. Past their end, the bytes are zero.
class Draw {
 public:
  explicit Draw(std::span<const std::uint8_t> bytes);

  bool exhausted() const { return bytes_.empty(); }
  bool one_in(int count) { return byte() % count == count - 1; }

  v1::Plant plant();
  v1::Sample sample();

  // The same model and cost under other limits.
  void change_limits(v1::Plant& plant);

 private:
  using Numbers = google::protobuf::RepeatedField<double>;

  std::uint8_t byte();
  int size(int right);
  double number();
  double positive();
  Numbers numbers(int count);
  Numbers amounts(int count);
  v1::Matrix matrix(int rows, int columns);
  v1::Matrix weight(int rows);
  v1::Bounds bounds(int count, bool may_be_soft);
  v1::Setpoint setpoint();
  v1::SampleBounds sample_bounds(int count);
  v1::Table table(int columns);
  v1::PreviewBounds preview_bounds(int count);
  v1::Preview preview();
  v1::Transfer transfer(bool continuous);
  v1::Model model();
  v1::EstimatorOptions estimator();
  v1::Cost cost();
  v1::TargetOptions target();

  std::span<const std::uint8_t> bytes_;
  int states_, inputs_, outputs_, disturbances_;
  bool is_transfer_, estimates_;
};

}  // namespace clqr::fuzz
