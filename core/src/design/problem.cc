#include "design/problem.h"

#include <cmath>

#include "design/discretize.h"
#include "design/input_set.h"
#include "design/refuse.h"
#include "design/steady_states.h"
#include "design/validate.h"

namespace clqr::core {
namespace {

using Row = Eigen::RowVectorXd;

// Collects the limits, each as an entry of the signal and as a row on the steady state (x, u).
class LimitTable {
 public:
  explicit LimitTable(Problem& problem) : problem_(problem), n_(problem.n), m_(problem.m) {
    step_.resize(n_, n_ + m_);
    step_ << problem.plant.model.A, problem.plant.model.B;
  }

  void add_all() {
    const Plant& plant = problem_.plant;
    const Limits& limits = plant.limits;
    for (int i = 0; i < n_; ++i) add(LimitKind::kState, i, plant.names.state[i], limits.state, i, unit(i));
    for (int j = 0; j < m_; ++j) add(LimitKind::kInput, j, plant.names.input[j], limits.input, j, unit(n_ + j));
    for (int j = 0; j < m_; ++j)
      add(LimitKind::kInputRate, j, plant.names.input[j], limits.input_rate, j, unit(n_ + j));
    for (int k = 0; k < problem_.p; ++k) {
      add(LimitKind::kOutput, k, plant.names.output[k], limits.output, k,
          side_by_side(plant.model.C.row(k), Row::Zero(m_)));
    }
    for (int index = 0; const LinearLimit& group : limits.linear) {
      for (int r = 0; r < group.state.rows(); ++r) {
        const std::string name = group.state.rows() == 1 ? group.name : join(group.name, " ", r + 1);
        add(LimitKind::kLinear, index++, name, group.bounds, r, side_by_side(group.state.row(r), group.input.row(r)));
      }
    }
  }

  Regulator regulator() const {
    const Cost& cost = problem_.plant.cost;
    const Matrix& C = problem_.plant.model.C;
    const int k = problem_.remembers_input ? m_ : 0;
    const Index width = n_ + m_ + std::ssize(further_);
    Matrix signal(width, n_ + m_);
    signal.topRows(n_ + m_) << step_, Matrix::Zero(m_, n_), Matrix::Identity(m_, m_);
    for (Index r = 0; r < std::ssize(further_); ++r) signal.row(n_ + m_ + r) = further_[r];

    Regulator regulator{.E = Matrix::Zero(width, n_ + k), .F = signal.rightCols(m_), .first_input = n_};
    regulator.E.leftCols(n_) = signal.leftCols(n_);
    for (const Limit& limit : problem_.limits) {
      regulator.limited.push_back(limit.entry);
      if (limit.kind == LimitKind::kInputRate) regulator.E(limit.entry, n_ + limit.index) = -1;
    }
    LqProblem& lq = regulator.lq;
    lq.A = regulator.E.topRows(n_ + k);
    lq.B = regulator.F.topRows(n_ + k);
    lq.Q = Matrix::Zero(n_ + k, n_ + k);
    lq.Q.topLeftCorner(n_, n_) = cost.Q + C.transpose() * Matrix(cost.output * C);
    lq.Q.bottomRightCorner(k, k) = cost.move.topLeftCorner(k, k);
    lq.R = cost.R + cost.move;
    lq.N.resize(n_ + k, m_);
    lq.N.topRows(n_) = cost.cross;
    lq.N.bottomRows(k) = -cost.move.topRows(k);
    return regulator;
  }

  const std::vector<Row>& at_rest() const { return at_rest_; }

 private:
  Row unit(int i) const { return Row::Unit(n_ + m_, i); }

  Row side_by_side(const Row& on_state, const Row& on_input) const {
    Row row(n_ + m_);
    row << on_state, on_input;
    return row;
  }

  // A row on the next state, as one on this step's state and input. What cancels to rounding is made exactly zero, so
  // that a limit which no input reaches yet is seen as such.
  Row one_step_on(const Row& on_state) const {
    const Row row = on_state * step_;
    const Row terms = on_state.cwiseAbs() * step_.cwiseAbs();
    return (row.cwiseAbs().array() > 1e-15 * terms.array()).select(row, 0);
  }

  void add(LimitKind kind, int index, const std::string& name, const Bounds& bounds, int i, const Row& row) {
    if (std::isinf(bounds.min(i)) && std::isinf(bounds.max(i))) return;
    const bool delayed = row.tail(m_).isZero(0);
    int entry = kind == LimitKind::kInput ? n_ + index : index;
    if (kind != LimitKind::kState && kind != LimitKind::kInput) {
      entry = n_ + m_ + static_cast<int>(further_.size());
      further_.push_back(delayed ? one_step_on(row.head(n_)) : row);
    }
    const double softness = 1 / bounds.soft(i);
    const bool on_inputs = softness == 0 && !delayed && row.head(n_).isZero(0);
    problem_.limits.push_back(
        {kind, index, name, entry, delayed ? 1 : 0, bounds.min(i), bounds.max(i), softness, on_inputs});
    at_rest_.push_back(kind == LimitKind::kInputRate ? Row::Zero(n_ + m_) : row);
  }

  Problem& problem_;
  int n_, m_;
  Matrix step_;               // [A B]
  std::vector<Row> further_;  // The signal's rows after the states and inputs.
  std::vector<Row> at_rest_;
};

}  // namespace

Problem prepare(const Plant& plant, Clock::time_point deadline) {
  Problem problem{.plant = validated(plant)};
  Model& model = problem.plant.model;
  model = discretized(std::move(model));
  keep_deadline(deadline);
  problem.n = static_cast<int>(model.A.rows());
  problem.m = static_cast<int>(model.B.cols());
  problem.p = static_cast<int>(model.C.rows());
  const Bounds& rate = problem.plant.limits.input_rate;
  problem.remembers_input =
      !problem.plant.cost.move.isZero(0) || rate.min.array().isFinite().any() || rate.max.array().isFinite().any();

  LimitTable table(problem);
  table.add_all();
  problem.factorization = Factorization::share(table.regulator(), deadline);
  problem.steady = find_steady_states(problem, table.at_rest());
  for (Index r = 0; r < std::ssize(problem.limits); ++r) problem.limits[r].span = problem.steady.span(r);
  keep_deadline(deadline);
  problem.inputs = find_input_set(problem, deadline);
  return problem;
}

}  // namespace clqr::core
