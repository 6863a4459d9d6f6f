#include "design/factorization.h"

#include <string_view>

#include "design/balance.h"
#include "design/block_model.h"
#include "design/dual_hessian.h"
#include "design/held_law.h"
#include "design/refuse.h"
#include "design/registry.h"

namespace clqr::core {
namespace {

// Only modes on or beyond the unit circle need their eigenvectors. From this size on it pays to look for such first.
constexpr int kManyStates = 16;
constexpr double kNearlyLasting = 1 - 1e-6;

std::array<const Matrix*, 5> matrices_of(const Regulator& r) { return {&r.E, &r.F, &r.lq.Q, &r.lq.R, &r.lq.N}; }

std::size_t hash_of(const Regulator& regulator) {
  std::size_t hash = regulator.limited.size();
  for (const Matrix* M : matrices_of(regulator)) {
    hash = 31 * hash + std::hash<std::string_view>()({reinterpret_cast<const char*>(M->data()), bytes_of(*M)});
  }
  return hash;
}

bool equal(const Regulator& a, const Regulator& b) {
  return a.limited == b.limited && a.first_input == b.first_input && a.pinned == b.pinned && a.held == b.held &&
         std::ranges::equal(matrices_of(a), matrices_of(b), [](auto x, auto y) { return same(*x, *y); });
}

// Appends rows that depend on the state alone.
void lengthen_signal(Regulator& regulator, const Matrix& on_state) {
  const Index width = regulator.E.rows() + on_state.rows();
  for (Index entry = regulator.E.rows(); entry < width; ++entry) regulator.limited.push_back(static_cast<int>(entry));
  regulator.E.conservativeResize(width, Eigen::NoChange);
  regulator.E.bottomRows(on_state.rows()) = on_state;
  regulator.F.conservativeResizeLike(Matrix::Zero(width, regulator.F.cols()));
}

}  // namespace

std::shared_ptr<const Factorization> Factorization::share(Regulator regulator, Clock::time_point deadline) {
  static Registry<const Factorization> registry;
  const std::size_t hash = hash_of(regulator);
  const auto is_equal = [&](const Factorization& other) { return equal(other.regulator, regulator); };
  if (auto found = registry.find(hash, is_equal)) return found;
  auto made = std::make_shared<const Factorization>(std::move(regulator), deadline);
  registry.add(hash, made);
  return made;
}

std::shared_ptr<const Factorization> Factorization::try_share(const Regulator& regulator, Clock::time_point deadline) {
  try {
    return share(regulator, deadline);
  } catch (const PlantError&) {
    return nullptr;
  }
}

Factorization::Factorization(Regulator given, Clock::time_point deadline)
    : n(static_cast<int>(given.E.cols())),
      m(static_cast<int>(given.F.cols())),
      width(static_cast<int>(given.E.rows() + std::ssize(given.held))),
      stride(padded(std::max(width, n + m))),
      regulator(std::move(given)) {
  const Clock::time_point start = Clock::now();
  std::vector<int> fixed = regulator.pinned;
  fixed.insert(fixed.end(), regulator.held.begin(), regulator.held.end());
  const HeldLaw law = solve_with_held_inputs(regulator.lq, regulator.F(fixed, Eigen::indexing::all), deadline);
  lengthen_signal(regulator, law.multipliers.bottomRows(std::ssize(regulator.held)));
  const LqSolution& solution = law.lq;
  P = solution.P;
  K = solution.K;
  poles = solution.modes.poles;
  std::ranges::stable_sort(poles, std::greater(), [](const auto& pole) { return std::abs(pole); });

  curvature = law.curvature;
  input_root = law.input_root;
  const Vector moved = input_root.rowwise().norm();
  units.resize(n + m);
  units << solution.units, (moved.array() > 0).select(moved, curvature.diagonal().cwiseSqrt().cwiseInverse());
  const Matrix from_state = regulator.E + product(regulator.F, K);
  const Matrix from_z = product(regulator.F, input_root);
  Matrix both(width, n + m);
  both << from_state, from_z;
  forward = PackedMatrix(both, stride);
  both.rightCols(m) *= -1;
  backward = PackedMatrix(both.transpose(), stride);
  both << regulator.E, regulator.F;
  open = PackedMatrix(both, stride);
  cost = PackedMatrix(P, stride);

  const Matrix G = solution.units.cwiseInverse().asDiagonal() * from_z.topRows(n);
  const auto gramian =
      solve_lyapunov(in_units(from_state.topRows(n), solution.units).transpose(), product_transposed(G, G), deadline);
  if (!gramian || !forward.matrix().allFinite() || !P.allFinite())
    refuse("model: its numbers are too large or small to factor");
  spread = solution.units.asDiagonal() * *gramian * solution.units.asDiagonal();
  scale.resize(width);
  for (int a = 0; a < width; ++a) scale(a) = scale_of(regulator.E.row(a), regulator.F.row(a));
  per_scale = scale.cwiseInverse();

  for (int a = 0; a < width; ++a) direct.push_back(regulator.E.row(a).head(regulator.first_input).isZero(0));
  limit_number.assign(stride, -1);
  for (int number = 0; const int entry : regulator.limited) limit_number[entry] = number++;
  tail = bound_tail(from_state, regulator.limited, solution, stride, deadline);
  if (!regulator.limited.empty() && regulator.held.empty()) study_open_loop(deadline);
  factoring_time = Clock::now() - start;
}

void Factorization::study_open_loop(Clock::time_point deadline) {
  const LqProblem& lq = regulator.lq;
  const Vector state_units = units.head(n);
  const Matrix transposed = in_units(lq.A, state_units).transpose();
  Modes left = modes_of(transposed, /*with_vectors=*/n < kManyStates);
  for (const auto& pole : left.poles) growth = std::max(growth, std::abs(pole));
  if (left.vectors.size() == 0 && growth >= kNearlyLasting) left = modes_of(transposed);
  unstable = find_unstable_modes(lq.A, lq.B, left.poles, state_units, deadline);
  lasting = find_lasting_modes(left, state_units.cwiseInverse().asDiagonal() * lq.B);
  for (const auto& pole : left.poles) {
    // A pole this near 1 has no time constant to go by.
    constexpr double kIntegrator = 1e-5;
    if (std::abs(pole - 1.0) > kIntegrator) slowest_rate = std::min(slowest_rate, std::abs(pole - 1.0));
  }
}

double Factorization::scale_of(const Eigen::RowVectorXd& on_state, const Eigen::RowVectorXd& on_input) const {
  const Eigen::RowVectorXd c = on_state + on_input * K;
  const double reached = std::sqrt(std::abs((c * spread).dot(c)) + (on_input * input_root).squaredNorm());
  const double size = on_state.cwiseAbs().dot(units.head(n)) + on_input.cwiseAbs().dot(units.tail(m));
  // A quantity that the inputs move by less than this share of its size is moved by rounding alone.
  constexpr double kUnreached = 1e-14;
  return reached > kUnreached * size ? reached : size > 0 ? size : 1;
}

int Factorization::max_hessian_steps() const {
  // The Hessian is dense, and 2,048 rows of it take 32 MiB.
  constexpr int kRows = 2048;
  return kRows / std::max(1, static_cast<int>(regulator.limited.size()));
}

std::shared_ptr<const DualHessian> Factorization::hessian(int steps) const {
  const std::scoped_lock lock(mutex_);
  if (!hessian_ || hessian_->steps() < steps) {
    // Most plans are shorter, so most plants never need a second Hessian.
    constexpr int kFirstSteps = 24;
    int size = kFirstSteps;
    while (size < steps) size *= 2;
    hessian_ = std::make_shared<const DualHessian>(*this, std::min(size, max_hessian_steps()));
  }
  return hessian_;
}

std::shared_ptr<const BlockModel> Factorization::blocks() const {
  const std::scoped_lock lock(mutex_);
  if (!blocks_) blocks_ = std::make_shared<const BlockModel>(*this);
  return blocks_;
}

std::size_t Factorization::bytes() const {
  std::size_t sum = sizeof(*this) + bytes_of(regulator.lq.A, regulator.lq.B, P, K, curvature, input_root, spread,
                                             unstable.left, unstable.right, unstable.shrink, unstable.norm);
  for (const Matrix* M : matrices_of(regulator)) sum += bytes_of(*M);
  for (const auto* M : {&forward, &backward, &open, &cost, &tail.block, &tail.basis, &tail.centre, &tail.radius}) {
    sum += M->bytes();
  }
  const std::scoped_lock lock(mutex_);
  return sum + (hessian_ ? hessian_->bytes() : 0) + (blocks_ ? blocks_->bytes() : 0);
}

}  // namespace clqr::core
