#include "design/factorization.h"

#include <string_view>
#include <unordered_map>

#include "design/balance.h"
#include "design/dual_hessian.h"
#include "design/refuse.h"

namespace clqr::core {
namespace {

std::array<const Matrix*, 5> matrices_of(const Regulator& r) { return {&r.E, &r.F, &r.lq.Q, &r.lq.R, &r.lq.N}; }

std::size_t hash_of(const Regulator& regulator) {
  std::size_t hash = regulator.limited.size();
  for (const Matrix* M : matrices_of(regulator)) {
    hash = 31 * hash + std::hash<std::string_view>()({reinterpret_cast<const char*>(M->data()), bytes_of(*M)});
  }
  return hash;
}

bool equal(const Regulator& a, const Regulator& b) {
  const auto same = [](const Matrix* x, const Matrix* y) {
    return x->rows() == y->rows() && x->cols() == y->cols() && *x == *y;
  };
  return a.limited == b.limited && a.first_input == b.first_input &&
         std::ranges::equal(matrices_of(a), matrices_of(b), same);
}

// The factorisations that are alive.
class Registry {
 public:
  std::shared_ptr<const Factorization> find(std::size_t hash, const Regulator& regulator) {
    const std::scoped_lock lock(mutex_);
    for (auto [entry, end] = entries_.equal_range(hash); entry != end; ++entry) {
      auto found = entry->second.lock();
      if (found && equal(found->regulator, regulator)) return found;
    }
    return nullptr;
  }

  void add(std::size_t hash, const std::shared_ptr<const Factorization>& factorization) {
    const std::scoped_lock lock(mutex_);
    if (entries_.size() >= sweep_at_) {
      std::erase_if(entries_, [](const auto& entry) { return entry.second.expired(); });
      sweep_at_ = 2 * entries_.size() + 16;
    }
    entries_.emplace(hash, factorization);
  }

 private:
  std::mutex mutex_;
  std::unordered_multimap<std::size_t, std::weak_ptr<const Factorization>> entries_;
  std::size_t sweep_at_ = 16;
};

}  // namespace

std::shared_ptr<const Factorization> Factorization::share(Regulator regulator, Clock::time_point deadline) {
  static Registry registry;
  const std::size_t hash = hash_of(regulator);
  if (auto found = registry.find(hash, regulator)) return found;
  auto made = std::make_shared<const Factorization>(std::move(regulator), deadline);
  registry.add(hash, made);
  return made;
}

Factorization::Factorization(Regulator given, Clock::time_point deadline)
    : n(static_cast<int>(given.E.cols())),
      m(static_cast<int>(given.F.cols())),
      width(static_cast<int>(given.E.rows())),
      stride(padded(std::max(width, n + m))),
      regulator(std::move(given)) {
  const LqProblem& lq = regulator.lq;
  const LqSolution solution = solve_riccati(lq, deadline);
  P = solution.P;
  K = solution.K;
  poles = solution.modes.poles;
  std::ranges::stable_sort(poles, std::greater(), [](const auto& pole) { return std::abs(pole); });

  input_root = inverse_root(lq.R + lq.B.transpose() * Matrix(P * lq.B));
  units.resize(n + m);
  units << solution.units, input_root.rowwise().norm();
  const Matrix C = regulator.E + regulator.F * K;
  const Matrix D = regulator.F * input_root;
  Matrix both(width, n + m);
  both << C, D;
  forward = PackedMatrix(both, stride);
  both.rightCols(m) *= -1;
  backward = PackedMatrix(both.transpose(), stride);
  both << regulator.E, regulator.F;
  open = PackedMatrix(both, stride);
  cost = PackedMatrix(P, stride);

  const Matrix G = solution.units.cwiseInverse().asDiagonal() * D.topRows(n);
  const auto gramian = solve_lyapunov(in_units(C.topRows(n), solution.units).transpose(), G * G.transpose(), deadline);
  if (!gramian || !forward.matrix().allFinite() || !P.allFinite())
    refuse("model: its numbers are too large or small to factor");
  spread = solution.units.asDiagonal() * *gramian * solution.units.asDiagonal();
  scale.resize(width);
  for (int a = 0; a < width; ++a) scale(a) = scale_of(regulator.E.row(a), regulator.F.row(a));
  per_scale = scale.cwiseInverse();

  for (int a = 0; a < width; ++a) direct.push_back(regulator.E.row(a).head(regulator.first_input).isZero(0));
  limit_number.assign(stride, -1);
  for (int number = 0; const int entry : regulator.limited) limit_number[entry] = number++;
  tail = bound_tail(C, regulator.limited, solution, stride, deadline);
  if (regulator.limited.empty()) return;

  const std::vector<std::complex<double>> open_poles = modes_of(in_units(lq.A, solution.units)).poles;
  unstable = find_unstable_modes(lq.A, lq.B, open_poles, solution.units, deadline);
  for (const auto& pole : open_poles) {
    if (std::abs(pole - 1.0) > 1e-5) slowest_rate = std::min(slowest_rate, std::abs(pole - 1.0));
  }
}

double Factorization::scale_of(const Eigen::RowVectorXd& on_state, const Eigen::RowVectorXd& on_input) const {
  const Eigen::RowVectorXd c = on_state + on_input * K;
  const double reached = std::sqrt(std::abs((c * spread).dot(c)) + (on_input * input_root).squaredNorm());
  const double size = on_state.cwiseAbs().dot(units.head(n)) + on_input.cwiseAbs().dot(units.tail(m));
  return reached > 1e-14 * size ? reached : size > 0 ? size : 1;
}

int Factorization::max_hessian_steps() const {
  constexpr int kSteps = 256;
  constexpr int kRows = 2048;
  return std::min(kSteps, kRows / std::max(1, static_cast<int>(regulator.limited.size())));
}

std::shared_ptr<const DualHessian> Factorization::hessian(int steps) const {
  const std::scoped_lock lock(mutex_);
  if (!hessian_ || hessian_->steps() < steps) {
    int size = 24;
    while (size < steps) size *= 2;
    hessian_ = std::make_shared<const DualHessian>(*this, std::min(size, max_hessian_steps()));
  }
  return hessian_;
}

std::size_t Factorization::bytes() const {
  std::size_t sum = sizeof(*this) + bytes_of(regulator.lq.A, regulator.lq.B, P, K, input_root, spread, unstable.left,
                                             unstable.right, unstable.shrink, unstable.norm);
  for (const Matrix* M : matrices_of(regulator)) sum += bytes_of(*M);
  for (const auto* M : {&forward, &backward, &open, &cost, &tail.block, &tail.basis, &tail.centre, &tail.radius}) {
    sum += M->bytes();
  }
  const std::scoped_lock lock(mutex_);
  return sum + (hessian_ ? hessian_->bytes() : 0);
}

}  // namespace clqr::core
