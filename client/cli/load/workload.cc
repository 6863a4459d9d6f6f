#include "client/cli/load/workload.h"

#include <Eigen/Core>
#include <cmath>
#include <limits>
#include <utility>

#include "client/src/files/plant_view.h"

namespace clqr::load {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kRounding = 1e-12;

Eigen::Map<const RowMajor> view(const v1::Matrix& matrix) {
  return {matrix.values().data(), matrix.rows(), matrix.columns()};
}

template <class List>
Eigen::Map<const VectorXd> view(const List& list) {
  return {list.data(), static_cast<Eigen::Index>(list.size())};
}

// A side that the target lies on binds under any push, so it says nothing of their size and counts as absent.
double distance_to(const google::protobuf::RepeatedField<double>& side, int index, double value) {
  if (side.empty()) return kInfinity;
  const double distance = std::abs(side[index] - value);
  return distance > kRounding * std::abs(value) ? distance : kInfinity;
}

// Every limit as a row on (state, input, previous input), divided by the limit's distance from the target.
MatrixXd limit_rows(const v1::Plant& plant, const v1::Model& model, const v1::Target& target) {
  const v1::Limits& limits = plant.limits();
  const int n = target.state_size();
  const int m = target.input_size();
  VectorXd at_target(n + 2 * m);
  at_target << view(target.state()), view(target.input()), view(target.input());

  MatrixXd rows(0, n + 2 * m);
  const auto add = [&](MatrixXd group, const v1::Bounds& bounds, const VectorXd& values = {}) {
    for (int i = 0; i < group.rows(); ++i) {
      const double value = values.size() > 0 ? values(i) : group.row(i).dot(at_target);
      group.row(i) /= std::min(distance_to(bounds.min(), i, value), distance_to(bounds.max(), i, value));
    }
    rows.conservativeResize(rows.rows() + group.rows(), Eigen::NoChange);
    rows.bottomRows(group.rows()) = group;
  };
  const MatrixXd all = MatrixXd::Identity(n + 2 * m, n + 2 * m);
  const MatrixXd state = all.topRows(n);
  const MatrixXd input = all.middleRows(n, m);
  add(state.topRows(plant.model().a().rows()), limits.state());
  add(input, limits.input());
  add(input - all.bottomRows(m), limits.input_rate());
  add(MatrixXd(view(model.c())) * state, limits.output(), view(target.output()));
  for (const v1::LinearLimit& linear : limits.linear()) {
    MatrixXd group = MatrixXd::Zero(std::max(linear.state().rows(), linear.input().rows()), n + 2 * m);
    if (!linear.state().values().empty()) group.leftCols(linear.state().columns()) = view(linear.state());
    if (!linear.input().values().empty()) group.middleCols(n, m) = view(linear.input());
    add(group, linear.bounds());
  }
  return rows;
}

// The variance of each row under the LQ law, for pushes of unit variance on each input: the impulse responses' energy.
MatrixXd variances(const MatrixXd& rows, const v1::Design& design) {
  constexpr int kMostSteps = 1000;
  const MatrixXd a = view(design.model().a());
  const MatrixXd b = view(design.model().b());
  const Eigen::Index n = b.rows();
  const Eigen::Index m = b.cols();
  const MatrixXd k_state = view(design.k()).leftCols(n);
  const MatrixXd k_input = design.remembers_input() ? MatrixXd(view(design.k()).rightCols(m)) : MatrixXd::Zero(m, m);

  MatrixXd state = b;
  MatrixXd previous = MatrixXd::Zero(m, m);
  MatrixXd stacked(n + 2 * m, m);
  MatrixXd energy = MatrixXd::Zero(rows.rows(), m);
  for (int step = 0; step < kMostSteps; ++step) {
    const MatrixXd input = k_state * state + k_input * previous;
    stacked << state, input, previous;
    const MatrixXd gain = (rows * stacked).cwiseAbs2();
    energy += gain;
    if (step > n && gain.sum() <= 1e-6 * energy.sum()) break;
    state = a * state + b * input;
    previous = input;
  }
  return energy;
}

}  // namespace

Workload::Workload(const client::Client& client, v1::Plant plant, double disturbance) : plant_(std::move(plant)) {
  const v1::Design design = client.validate(plant_).design();
  model_ = design.model();

  v1::Sample sample;
  *sample.mutable_state() = plant_.operating_point().state();
  *sample.mutable_previous_input() = plant_.operating_point().input();
  sample.mutable_state()->Resize(plant_.model().a().rows(), 0);
  if (has_estimator(plant_)) *sample.mutable_output() = design.operating_point().output();
  sample.mutable_previous_input()->Resize(model_.b().columns(), 0);
  sample.set_plan_steps(0);
  const v1::Reply reply = client.solve(plant_, sample);
  if (reply.target().state().empty()) {
    throw client::Error(grpc::INVALID_ARGUMENT, "the plant has no target to simulate about: " + reply.message());
  }
  target_ = reply.target();

  // First each input presses its nearest limit equally hard; then all are scaled together.
  const MatrixXd energy = variances(limit_rows(plant_, model_, target_), design);
  const auto inverse = [](double variance) { return variance > 0 ? 1 / variance : 1.0; };
  VectorXd variance = energy.colwise().maxCoeff().transpose().unaryExpr(inverse);
  variance *= inverse((energy * variance).maxCoeff());
  // A push is uniform, and so reaches √3 standard deviations.
  for (const double entry : variance) push_.push_back(disturbance * std::sqrt(3 * entry));
}

PushedPlant::PushedPlant(const Workload& workload, std::uint64_t seed)
    : workload_(workload), random_(std::mt19937_64(seed)()) {
  restart();
}

void PushedPlant::restart() {
  state_.assign(workload_.target_.state_size(), 0);
  input_.assign(workload_.target_.input_size(), 0);
}

void PushedPlant::measure(v1::Sample& sample) {
  const v1::Target& target = workload_.target_;
  if (has_estimator(workload_.plant_)) {
    *sample.mutable_output() = target.output();
    Eigen::Map<VectorXd>(sample.mutable_output()->mutable_data(), target.output_size()) +=
        view(workload_.model_.c()).lazyProduct(view(state_));
  } else {
    sample.mutable_state()->Assign(target.state().begin(),
                                   target.state().begin() + workload_.plant_.model().a().rows());
  }
  *sample.mutable_previous_input() = target.input();
  for (int i = 0; i < sample.state_size(); ++i) (*sample.mutable_state())[i] += state_[i];
  for (int i = 0; i < sample.previous_input_size(); ++i) (*sample.mutable_previous_input())[i] += input_[i];
  sample.set_sequence(++sequence_);
}

void PushedPlant::apply(const v1::Reply& reply) {
  if (reply.unrecoverable() || reply.input_size() != std::ssize(input_)) {
    restart();
    return;
  }
  VectorXd pushed(input_.size());
  for (int i = 0; i < pushed.size(); ++i) {
    input_[i] = reply.input(i) - workload_.target_.input(i);
    pushed[i] = input_[i] + workload_.push_[i] * std::uniform_real_distribution(-1.0, 1.0)(random_);
  }
  const VectorXd next =
      view(workload_.model_.a()).lazyProduct(view(state_)) + view(workload_.model_.b()).lazyProduct(pushed);
  state_.assign(next.begin(), next.end());
  if (!std::isfinite(next.squaredNorm())) restart();
}

}  // namespace clqr::load
