#include "design/discretize.h"

#include <unsupported/Eigen/MatrixFunctions>

#include "design/balance.h"
#include "design/refuse.h"

namespace clqr::core {

// exp([A B; 0 0] h) = [Ad Bd; 0 I], taken in balanced units because its error grows with the norm.
Model discretized(Model model) {
  if (model.time == TimeBase::kDiscrete) return model;
  const Index n = model.A.rows();
  const Index m = model.B.cols();
  const Index size = n + m + model.Bd.cols();
  Matrix block = Matrix::Zero(size, size);
  block.topLeftCorner(n, n) = model.A;
  block.block(0, n, n, m) = model.B;
  block.topRightCorner(n, model.Bd.cols()) = model.Bd;
  block *= *model.sample_time;

  const Vector units = balance(block, Vector::Zero(size), Vector::Zero(size));
  block = in_units(block, units);
  if (block.allFinite()) block = in_units(block.exp(), units.cwiseInverse());
  if (!block.allFinite()) refuse("model.sample_time is too long for model.A: the sampled model overflows");

  model.time = TimeBase::kDiscrete;
  model.A = block.topLeftCorner(n, n);
  model.B = block.block(0, n, n, m);
  model.Bd = block.topRightCorner(n, model.Bd.cols());
  return model;
}

}  // namespace clqr::core
