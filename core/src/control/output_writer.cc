#include "control/output_writer.h"

namespace clqr::core {
namespace {

void add_change(const Matrix& effect, const Table& disturbances, std::size_t step, double* values) {
  const std::span<const double> row = row_of(disturbances, step);
  const std::span<const double> last = row_of(disturbances, Preview::kMostRows);
  for (Index j = 0; j < std::ssize(row); ++j)
    Eigen::Map<Vector>(values, effect.rows()) += (row[j] - last[j]) * effect.col(j);
}

}  // namespace

void OutputWriter::thaw_states(const Vector& load, const Table& disturbances, Reply& reply) {
  constexpr double kShortOfOverflow = 1e150;
  const Model& model = problem_.plant.model;
  const OperatingPoint& point = problem_.plant.operating_point;
  const Index n = problem_.n;
  grow(states_, reply.states.size());
  Eigen::Map<Matrix> states(states_.data(), n, std::ssize(reply.states) / n);
  const Eigen::Map<const Matrix> inputs(reply.inputs.data(), problem_.m, states.cols() - 1);
  std::copy_n(reply.states.begin(), n, states_.begin());
  for (Index step = 0; step < inputs.cols(); ++step) {
    auto next = states.col(step + 1);
    next = point.state + load;
    add_change(model.Bd, disturbances, step, next.data());
    for (Index i = 0; i < n; ++i) next += model.A.col(i) * (states(i, step) - point.state(i));
    for (Index j = 0; j < problem_.m; ++j) next += model.B.col(j) * (inputs(j, step) - point.input(j));
    if (!(next.cwiseAbs().sum() < kShortOfOverflow)) next = states.col(step);
  }
  reply.states = {states_.data(), reply.states.size()};
}

void OutputWriter::write_outputs(const Vector& offset, const Table& disturbances, Reply& reply) {
  const std::size_t n = problem_.n;
  const std::size_t p = problem_.p;
  reply.outputs = reply.states;
  const bool varies = disturbances.rows() > 1 && !problem_.plant.model.Dd.isZero(0);
  if (!problem_.outputs_are_states || !offset.isZero(0) || varies) {
    const std::size_t steps = reply.states.size() / n;
    grow(outputs_, steps * p);
    const Matrix& C = problem_.plant.model.C;
    for (std::size_t k = 0; k < p; ++k) {
      double* output = &outputs_[k];
      for (std::size_t step = 0; step < steps; ++step) output[step * p] = offset(k);
      for (std::size_t i = 0; i < n; ++i) {
        const double share = C(k, i);
        for (std::size_t step = 0; step < steps && share != 0; ++step)
          output[step * p] += share * reply.states[step * n + i];
      }
    }
    for (std::size_t step = 0; step < steps && varies; ++step)
      add_change(problem_.plant.model.Dd, disturbances, step, &outputs_[step * p]);
    reply.outputs = {outputs_.data(), steps * p};
  }
  reply.estimate.state = reply.states.first(n);
  reply.estimate.output = reply.outputs.first(p);
}

}  // namespace clqr::core
