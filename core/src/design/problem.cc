#include "design/problem.h"

#include <cmath>

#include "design/diagnosis.h"
#include "design/input_set.h"
#include "design/one_way.h"
#include "design/output_balance.h"
#include "design/refuse.h"
#include "design/spans.h"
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

  // Gives each of the problem's one-way quantities an entry of the signal.
  void add_one_way() {
    for (OneWay& quantity : problem_.one_way) {
      quantity.entry = n_ + m_ + static_cast<int>(further_.size());
      further_.push_back(one_step_on(quantity.row));
    }
  }

  // For each limit, its entry of the signal as a row on (x, u).
  Matrix limited_rows() const {
    std::vector<int> entries;
    std::ranges::transform(problem_.limits, std::back_inserter(entries), &Limit::entry);
    return signal_rows()(entries, Eigen::indexing::all);
  }

  // Its weight on the user's states is left to weigh.
  Regulator regulator() const {
    const Cost& cost = problem_.plant.cost;
    const int k = problem_.remembers_input ? m_ : 0;
    const Matrix signal = signal_rows();
    const Index width = signal.rows();
    Regulator regulator{.E = Matrix::Zero(width, n_ + k), .F = signal.rightCols(m_), .first_input = n_};
    regulator.E.leftCols(n_) = signal.leftCols(n_);
    for (const Limit& limit : problem_.limits) {
      if (!limit.pinned) regulator.limited.push_back(limit.entry);
      if (limit.pinned && limit.kind == LimitKind::kInput) regulator.pinned.push_back(limit.entry);
      if (limit.kind == LimitKind::kInputRate) regulator.E(limit.entry, n_ + limit.index) = -1;
    }
    for (const OneWay& quantity : problem_.one_way) regulator.limited.push_back(quantity.entry);
    LqProblem& lq = regulator.lq;
    lq.A = regulator.E.topRows(n_ + k);
    lq.B = regulator.F.topRows(n_ + k);
    lq.Q = Matrix::Zero(n_ + k, n_ + k);
    lq.Q.bottomRightCorner(k, k) = cost.move.topLeftCorner(k, k);
    lq.R = cost.R + cost.move;
    lq.N.resize(n_ + k, m_);
    lq.N.topRows(n_) = cost.cross;
    lq.N.bottomRows(k) = -cost.move.topRows(k);
    return regulator;
  }

  const std::vector<Row>& at_rest() const { return at_rest_; }

 private:
  Matrix signal_rows() const {
    Matrix signal(n_ + m_ + std::ssize(further_), n_ + m_);
    signal.topRows(n_ + m_) << step_, Matrix::Zero(m_, n_), Matrix::Identity(m_, m_);
    for (Index r = 0; r < std::ssize(further_); ++r) signal.row(n_ + m_ + r) = further_[r];
    return signal;
  }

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
    // An entry this small beside its terms is what is left of a zero.
    constexpr double kCancelled = 1e-15;
    return (row.cwiseAbs().array() > kCancelled * terms.array()).select(row, 0);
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
    const Bounds& box = problem_.plant.limits.input;
    const bool pinned = (kind == LimitKind::kInput || kind == LimitKind::kInputRate) && box.min(i) == box.max(i);
    problem_.limits.push_back(
        {kind, index, name, entry, delayed ? 1 : 0, bounds.min(i), bounds.max(i), softness, on_inputs, pinned});
    at_rest_.push_back(kind == LimitKind::kInputRate ? Row::Zero(n_ + m_) : row);
  }

  Problem& problem_;
  int n_, m_;
  Matrix step_;               // [A B]
  std::vector<Row> further_;  // The signal's rows after the states and inputs.
  std::vector<Row> at_rest_;
};

}  // namespace

std::size_t Problem::bytes() const {
  std::size_t sum =
      sizeof(*this) + bytes_of(plant.model.A, plant.model.B, plant.model.C, plant.model.Bd, plant.cost.Q, plant.cost.R,
                               plant.cost.output, plant.cost.move, plant.cost.cross, limits, steady.offset,
                               steady.basis, steady.quantities, steady.normals, balance.combinations);
  for (const LinearLimit& group : plant.limits.linear) sum += bytes_of(group.state, group.input);
  return sum;
}

Problem prepare(const Plant& plant, Clock::time_point deadline) {
  Plant whole = validated(plant);
  Layout layout = make_whole(whole, deadline);
  Problem problem = prepare_whole(std::move(whole), std::move(layout), {}, deadline);
  narrow_to_rows(problem, problem.inputs, deadline);
  return problem;
}

Problem prepare_whole(Plant plant, Layout layout, const std::vector<Index>& stopped, Clock::time_point deadline) {
  const Clock::time_point start = Clock::now();
  keep_deadline(deadline);
  Problem problem{.plant = std::move(plant), .layout = std::move(layout)};
  const Model& model = problem.plant.model;
  const OperatingPoint& point = problem.plant.operating_point;
  problem.output_offset = point.output - Vector(model.C * point.state);
  problem.n = static_cast<int>(model.A.rows());
  problem.m = static_cast<int>(model.B.cols());
  problem.p = static_cast<int>(model.C.rows());
  problem.outputs_are_states = problem.p == problem.n && model.C.isIdentity(0);
  const Bounds& rate = problem.plant.limits.input_rate;
  problem.remembers_input =
      !problem.plant.cost.move.isZero(0) || rate.min.array().isFinite().any() || rate.max.array().isFinite().any();

  LimitTable table(problem);
  table.add_all();
  const Cost& cost = problem.plant.cost;
  std::vector<int> free_outputs;
  find_free_outputs(cost.output, problem.plant.setpoint, free_outputs);
  const auto factor = [&] {
    const auto whole = [&](const Regulator& all) {
      return factor_or_explain(problem.plant, problem.layout, all, deadline);
    };
    return weigh(table.regulator(), cost.Q, cost.output, model.C, free_outputs, whole, deadline);
  };
  Weighting weighting = factor();
  problem.factorization = weighting.factorization;
  problem.steady = find_steady_states(problem, table.at_rest());
  find_spans(problem);
  keep_deadline(deadline);

  // One-way quantities are found in the units of a factorisation, and then lengthen its signal.
  problem.one_way = find_one_way_quantities(problem, table.limited_rows(), stopped);
  if (!problem.one_way.empty()) {
    table.add_one_way();
    weighting = factor();
    problem.factorization = weighting.factorization;
  }
  Recipe recipe(problem.plant, problem.factorization, problem.steady.basis);
  auto own = make_free_regime(recipe, free_outputs, std::move(weighting), deadline);
  problem.regimes = RegimeStore::share(std::move(recipe), std::move(own));
  problem.balance = balance_outputs(problem, problem.plant.setpoint);
  problem.lasting = in_input_units(problem.factorization->lasting, problem.authority);
  problem.inputs = find_input_box(problem);
  problem.preparing_time = std::max(Clock::now() - start, problem.factorization->factoring_time);
  return problem;
}

}  // namespace clqr::core
