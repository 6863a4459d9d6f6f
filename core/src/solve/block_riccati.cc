#include "solve/block_riccati.h"

#include "kernels/matrix_kernels.h"

namespace clqr::core {

bool BlockRiccati::takes(const Task& task) {
  if (auto model = task.f.blocks(); model != model_) {
    model_ = std::move(model);
    const std::size_t stride = model_->stride;
    const std::size_t columns = model_->backward.panel().columns;
    cost_to_go_.assign(stride * padded(task.f.n), 0);
    hessian_.assign(stride * model_->size, 0);
    scaled_.assign(stride * padded(columns), 0);
    product_.assign(model_->nonzeros.first.empty() ? 0 : stride * padded(model_->size), 0);
    plain_.assign(model_->backward.column(0), model_->backward.column(0) + stride * columns);
    v_.assign(stride, 0);
    next_.assign(padded(columns) + model_->inputs, 0);
    std::ranges::fill(factors_, 0);
    free_factor_.assign(factor_size() + 1, 0);
    const Buffer none(model_->rows);
    if (!factor_block(none.data(), free_factor_.data())) free_factor_.clear();
  }
  return model_->inputs > 0 && !free_factor_.empty() &&
         (task.window == nullptr || task.window->steps() >= model_->steps);
}

bool BlockRiccati::factor(const Task& task, const Rows& rows, const double* weight) {
  const BlockModel& model = *model_;
  const int n = task.f.n;
  std::ranges::fill(cost_to_go_, 0);
  std::ranges::fill(hessian_, 0);
  factored_ = blocks_of(rows);
  if (task.window != nullptr && task.window->rank() > 0) {
    const Panel& F = task.window->root().panel();
    for (int j = 0; j < n; ++j) kernels->multiply_transposed(F, F.data + j * F.stride, &cost_to_go_[j * model.stride]);
  } else {
    int last = factored_ * model.rows;
    while (last > 0 && weight[last - 1] == 0) --last;
    factored_ = (last + model.rows - 1) / model.rows;
  }
  grow(factors_, static_cast<std::size_t>(factored_) * factor_size());
  for (int block = factored_ - 1; block >= 0; --block) {
    double* factor = factors_.data() + static_cast<std::size_t>(block) * factor_size();
    if (!task.meter.spend(model.work) || !factor_block(weight + block * model.rows, factor)) return false;
  }
  return true;
}

// H = cost + M'PM, by way of PM and its transpose.
void BlockRiccati::carry_back_sparsely() {
  const BlockModel& model = *model_;
  const int stride = model.stride;
  const int n = model.size - model.inputs;
  const SparseColumns M{model.nonzeros.first.data(), model.nonzeros.row.data(), model.nonzeros.value.data()};
  matrix_kernels->multiply_sparse({cost_to_go_.data(), n, n, stride}, M,
                                  {product_.data(), nullptr, model.size, stride});
  matrix_kernels->transpose({product_.data(), n, model.size, stride}, scaled_.data(), stride);
  matrix_kernels->multiply_sparse_lower({scaled_.data(), model.size, n, stride}, M,
                                        {hessian_.data(), model.cost.column(0), model.size, stride});
}

// Takes the cost to go P from the block's end to its start. With M the map to the next state and D the rows,
//
//     H = cost + M'PM + D' diag(weight) D,
//
// and the new P is what is left of H once the inputs are eliminated.
bool BlockRiccati::factor_block(const double* weight, double* factor) {
  const BlockModel& model = *model_;
  const int stride = model.stride;
  const int n = model.size - model.inputs;
  const bool is_sparse = !model.nonzeros.first.empty();
  double* P = cost_to_go_.data();
  double* H = hessian_.data();

  if (is_sparse) {
    carry_back_sparsely();
  } else {
    matrix_kernels->multiply(model.backward.columns(0, n), {P, 1, stride}, {scaled_.data(), nullptr, n, stride});
  }
  int depth = is_sparse ? 0 : n;
  for (int column = n; const int row : model.dense) {
    if (weight[row] != 0) {
      matrix_kernels->scale_and_copy(model.backward.column(column), model.size, weight[row], &scaled_[depth * stride],
                                     &plain_[depth * stride]);
      ++depth;
    }
    ++column;
  }
  if (depth > 0) {
    matrix_kernels->multiply_lower({scaled_.data(), model.size, depth, stride}, {plain_.data(), stride, 1},
                                   {H, is_sparse ? H : model.cost.column(0), model.size, stride});
  }
  for (const auto& [row, first, second, on_first, on_second, clips] : model.sparse) {
    H[first * stride + first] += weight[row] * on_first * on_first;
    if (second == first) continue;
    H[first * stride + second] += weight[row] * on_first * on_second;
    H[second * stride + second] += weight[row] * on_second * on_second;
  }

  if (!matrix_kernels->eliminate({nullptr, model.size, model.inputs, stride}, H, factor)) return false;
  matrix_kernels->multiply_lower({H + model.inputs, n, model.inputs, stride}, {factor + model.inputs, stride, 1},
                                 {P, H + model.inputs * (stride + 1), n, stride});
  matrix_kernels->mirror(P, n, stride);
  return true;
}

// The gradient of the cost to go runs backward through the same eliminations.
void BlockRiccati::sweep_back(int blocks, const double* pull) {
  const BlockModel& model = *model_;
  const int inputs = model.inputs;
  const long stride = model.stride;
  const int n = model.size - inputs;
  double* gradient = v_.data();
  std::fill_n(next_.begin(), n, 0);
  for (int block = blocks - 1; block >= 0; --block) {
    const double* own = pull + block * model.rows;
    int columns = n;
    for (int i = n; const int row : model.dense) {
      next_[i++] = own[row];
      columns = own[row] != 0 ? i : columns;
    }
    kernels->multiply(model.backward.columns(0, columns), next_.data(), gradient);
    for (const auto& [row, first, second, on_first, on_second, clips] : model.sparse) {
      gradient[first] += on_first * own[row];
      if (second != first) gradient[second] += on_second * own[row];
    }
    const double* factor = factor_of(block);
    double* feedforward = &feedforward_[block * inputs];
    for (long j = 0; j < inputs; ++j) {
      const double value = gradient[j];
      const double* column = factor + j * stride;
      for (long i = j + 1; i < inputs; ++i) gradient[i] += column[i] * value;
      feedforward[j] = -value * column[j];
    }
    kernels->multiply_add({factor + inputs, n, inputs, model.stride}, gradient, gradient + inputs);
    std::copy_n(gradient + inputs, n, next_.begin());
  }
}

// In the order of time. Each input starts as its feedforward and its answer to the state.
void BlockRiccati::choose_inputs(const double* factor, int first_row, const Clip* clip) {
  const BlockModel& model = *model_;
  const long stride = model.stride;
  double* v = v_.data();
  auto limit = model.sparse.begin();
  for (long j = model.inputs - 1; j >= 0; --j) {
    for (; clip != nullptr && limit != model.sparse.end() && limit->first >= j; ++limit) {
      if (!limit->clips) continue;
      const double value = limit->on_first * v[j] + limit->on_second * v[limit->second];
      const double kept = std::clamp(value, clip->least[first_row + limit->row], clip->most[first_row + limit->row]);
      if (kept != value) v[j] = (kept - limit->on_second * v[limit->second]) / limit->on_first;
    }
    const double value = v[j];
    for (long i = j - 1; i >= 0; --i) v[i] += factor[i * stride + j] * value;
  }
}

void BlockRiccati::solve(const Task& task, const Rows& rows, const double* pull, double* change, const Clip* clip) {
  const BlockModel& model = *model_;
  const int inputs = model.inputs;
  const int n = task.f.n;
  const int blocks = blocks_of(rows);
  grow(feedforward_, static_cast<std::size_t>(blocks) * inputs);
  sweep_back(blocks, pull);

  std::ranges::fill(v_, 0);
  double* v = v_.data();
  for (int block = 0; block < blocks; ++block) {
    const double* factor = factor_of(block);
    kernels->multiply_transposed({factor + inputs, n, inputs, model.stride}, v + inputs, v);
    for (int j = 0; j < inputs; ++j) v[j] += feedforward_[block * inputs + j];
    choose_inputs(factor, block * model.rows, clip);
    kernels->multiply(model.forward.panel(), v, next_.data());
    double* own = change + block * model.rows;
    for (int i = n; const int row : model.dense) own[row] = next_[i++];
    for (const auto& [row, first, second, on_first, on_second, clips] : model.sparse)
      own[row] = on_first * v[first] + on_second * v[second];
    std::copy_n(next_.begin(), n, v + inputs);
  }
  std::fill(change + blocks * model.rows, change + rows.count, 0);
  task.meter.spend(4.0 * blocks * model.size * (model.forward.panel().rows + inputs));
}

}  // namespace clqr::core
