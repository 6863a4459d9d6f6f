// Prints the cost of the toy plant's plan, solved in this process.
#include <clqr/core/controller.h>

#include <iostream>

int main() {
  using clqr::core::Matrix;
  using clqr::core::Vector;

  clqr::core::Plant plant;
  plant.model = {.time = clqr::core::TimeBase::kDiscrete, .A = Matrix{{1.1, 2}, {0, 0.95}}, .B = Matrix{{0}, {0.0787}}};
  plant.cost = {.Q = Matrix{{2, -2}, {-2, 2}}, .R = Matrix::Constant(1, 1, 2)};
  plant.limits.state = {.min = Vector::Constant(2, -10), .max = Vector::Constant(2, 10)};
  plant.limits.input = {.min = Vector::Constant(1, -1), .max = Vector::Constant(1, 1)};

  clqr::core::Controller controller(clqr::core::Design::create(plant));
  const std::vector<double> state{-4, -0.1};
  const clqr::core::Reply& reply = controller.step({.state = state, .time_limit = 60});
  std::cout.precision(17);
  std::cout << reply.cost << '\n';
  return reply.status == clqr::core::Status::kOptimal ? 0 : 1;
}
