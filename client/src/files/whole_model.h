#pragma once

#include "client/src/files/plant_view.h"
#include "clqr/v1/sample.pb.h"

namespace clqr::inline files {

// A design's model, in the user's units. Its states are the user's own and those that dead time adds.
class WholeModel {
 public:
  using Vector = std::vector<double>;

  // The plant stands in for what the design of an older server lacks.
  WholeModel(const v1::Plant& plant, const v1::Design& design);

  // With nothing left out.
  const v1::OperatingPoint& point() const { return point_; }
  const std::vector<std::string>& state_names() const { return state_names_; }
  const v1::Model& matrices() const { return model_; }

  // An empty disturbance is the operating point's.
  Vector next(std::span<const double> state, std::span<const double> input, std::span<const double> disturbance) const;
  Vector outputs(std::span<const double> state, std::span<const double> disturbance = {}) const;

  // The outputs at a state of the reply's plan, or of its law after that.
  Vector planned_outputs(std::span<const double> state, const v1::Reply& reply) const;

  // The sample's setpoint, or else the plant's, or else the outputs at the operating point. A free output's is NaN.
  Vector setpoint_in_force(const v1::Setpoint& of_sample) const;

 private:
  v1::Model model_;
  v1::OperatingPoint point_;
  v1::Setpoint setpoint_;
  std::vector<std::string> state_names_;
};

// first − second. Empty if the first is.
std::vector<double> difference(std::span<const double> first, std::span<const double> second);

}  // namespace clqr::inline files
