#pragma once

#include <gtest/gtest.h>

#include <initializer_list>
#include <limits>
#include <vector>

#include "clqr/core/controller.h"

// Small plants whose answers can be worked out by hand.
namespace clqr::core::test {

constexpr double kNone = std::numeric_limits<double>::infinity();

using Numbers = std::vector<double>;

inline Vector vector(const Numbers& values) { return Eigen::Map<const Vector>(values.data(), std::ssize(values)); }

inline Bounds within(const Numbers& size) { return {-vector(size), vector(size)}; }

// Unit weights and no limits.
inline Plant discrete(const Matrix& A, const Matrix& B) {
  return {.model = {.time = TimeBase::kDiscrete, .A = A, .B = B},
          .cost = {.Q = Matrix::Identity(A.rows(), A.rows()), .R = Matrix::Identity(B.cols(), B.cols())}};
}

// x⁺ = a x + b u, with |u| ≤ 1.
inline Plant scalar(double a, double b) {
  Plant plant = discrete(Matrix{{a}}, Matrix{{b}});
  plant.limits.input = within({1});
  return plant;
}

// A position and a speed, pushed by |u| ≤ 1, with the position as output.
inline Plant double_integrator(double step = 0.1) {
  Plant plant = discrete(Matrix{{1, step}, {0, 1}}, Matrix{{step * step / 2}, {step}});
  plant.model.C = Matrix{{1, 0}};
  plant.limits.input = within({1});
  return plant;
}

// The example of Stathopoulos, Korda and Jones (2017).
inline Plant toy() {
  Plant plant = discrete(Matrix{{1.1, 2}, {0, 0.95}}, Matrix{{0}, {0.0787}});
  plant.cost = {.Q = Matrix{{2, -2}, {-2, 2}}, .R = Matrix{{2}}};
  plant.limits.state = within({10, 10});
  plant.limits.input = within({1});
  return plant;
}

inline Controller controller_of(const Plant& plant, Budget budget = {}) {
  return Controller(Design::create(plant), budget);
}

// With a time limit that no test reaches on a busy machine.
inline const Reply& step(Controller& controller, const Numbers& state, const Numbers& previous_input = {},
                         const Setpoint& setpoint = {}, const Numbers& disturbance = {}) {
  return controller.step({state, previous_input, setpoint, disturbance, {}, 200, /*cold=*/false, /*with_law=*/true});
}

}  // namespace clqr::core::test
