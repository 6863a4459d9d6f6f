#include "design/block_model.h"

#include <cmath>

namespace clqr::core {
namespace {

// An unstable mode may grow by this much within a block. The block's cost loses the square of it in digits.
constexpr double kMostGrowth = 30;

// What the calls and the pivots of a block take, as a number of multiplications.
constexpr double kWorkPerBlock = 2500;
constexpr double kWorkPerPivot = 300;

std::vector<int> free_inputs(const Regulator& regulator) {
  std::vector<int> inputs;
  for (int j = 0; j < regulator.F.cols(); ++j) {
    const auto pins = [&](int entry) { return regulator.F(entry, j) != 0; };
    if (std::ranges::none_of(regulator.pinned, pins)) inputs.push_back(j);
  }
  return inputs;
}

double work_of_block(const Factorization& f, int steps) {
  const double n = f.n;
  const double inputs = steps * f.m;
  const double size = n + inputs;
  const double dense = steps * static_cast<double>(std::ranges::count_if(f.regulator.limited,
                                                                         [&](int entry) { return !f.direct[entry]; }));
  const double elimination = inputs * (n * n / 2 + inputs * size);
  return kWorkPerBlock + kWorkPerPivot * inputs + n * n * size + (n + dense) * size * size / 2 + elimination;
}

// A product by nonzero entries runs at about a third of the speed.
BlockModel::Nonzeros nonzeros_if_few(const Matrix& M) {
  constexpr int kDenseFromOneIn = 4;
  if (kDenseFromOneIn * (M.array() != 0).count() >= M.size()) return {};
  BlockModel::Nonzeros found{.first = {0}};
  for (Index j = 0; j < M.cols(); ++j) {
    for (int i = 0; i < M.rows(); ++i) {
      if (M(i, j) == 0) continue;
      found.row.push_back(i);
      found.value.push_back(M(i, j));
    }
    found.first.push_back(static_cast<int>(found.row.size()));
  }
  return found;
}

int choose_steps(const Factorization& f) {
  int steps = 1;
  while (steps < BlockModel::kMostSteps && std::pow(f.growth, 2 * steps) <= kMostGrowth &&
         work_of_block(f, 2 * steps) < 2 * work_of_block(f, steps)) {
    steps *= 2;
  }
  return steps;
}

}  // namespace

BlockModel::BlockModel(const Factorization& f) : steps(choose_steps(f)), work(work_of_block(f, steps)) {
  const Regulator& regulator = f.regulator;
  const std::vector<int> free = free_inputs(regulator);
  const int per_step = static_cast<int>(regulator.limited.size());
  inputs = steps * static_cast<int>(free.size());
  size = inputs + f.n;
  stride = padded(size) + kPad;
  rows = steps * per_step;

  Matrix state = Matrix::Zero(f.n, size);
  state.rightCols(f.n).setIdentity();
  Matrix all_rows(rows, size);
  Matrix weight = Matrix::Zero(size, size);
  for (int step = 0, variable = inputs; step < steps; ++step) {
    Matrix input = Matrix::Zero(f.m, size);
    for (const int j : free) input(j, --variable) = 1;
    const Matrix departure = input - product(f.K, state);
    weight += congruence(departure, f.curvature);
    const Matrix signal = product(regulator.E, state) + product(regulator.F, input);
    for (int row = step * per_step; const int entry : regulator.limited)
      all_rows.row(row++) = f.per_scale(entry) * signal.row(entry);
    state = signal.topRows(f.n);
  }

  for (int row = 0; row < rows; ++row) {
    std::vector<int> variables;
    for (int j = 0; j < size; ++j) {
      if (all_rows(row, j) != 0) variables.push_back(j);
    }
    if (variables.empty() || variables.size() > 2) {
      dense.push_back(row);
      continue;
    }
    const int first = variables.front();
    const int second = variables.back();
    const bool clips = f.direct[regulator.limited[row % per_step]] && first < inputs;
    sparse.push_back({row, first, second, all_rows(row, first), second != first ? all_rows(row, second) : 0, clips});
  }
  std::ranges::stable_sort(sparse, std::greater(), &SparseRow::first);

  Matrix both(f.n + std::ssize(dense), size);
  both.topRows(f.n) = state;
  for (Index i = f.n; const int row : dense) both.row(i++) = all_rows.row(row);
  forward = PackedMatrix(both, padded(both.rows()));
  backward = PackedMatrix(both.transpose(), stride);
  cost = PackedMatrix(weight, stride);
  nonzeros = nonzeros_if_few(state);
}

}  // namespace clqr::core
