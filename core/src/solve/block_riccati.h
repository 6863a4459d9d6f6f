#pragma once

#include "design/block_model.h"
#include "solve/rows.h"

namespace clqr::core {

// Finds the change s of a plan's rows that minimises
//
//     ½ Σ |δz_i|² + a window's ½ |F δx_T|² + Σ (½ weight · s² + pull · s).
//
// That is the change which multipliers of pull + weight · s cause. The Riccati recursion runs backward over blocks of
// steps, in products of whole matrices. It is many times as fast as RiccatiSweep, but loses as many digits as the
// weights on states have, so its callers bound the weights and correct what is left.
class BlockRiccati {
 public:
  // The bounds of s on the rows that the inputs can always keep.
  struct Clip {
    const double* least;
    const double* most;
  };

  // Whether it can serve the task. It must be asked first.
  bool takes(const Task& task);

  // False if rounding has spoilt it, or if a budget has run out.
  bool factor(const Task& task, const Rows& rows, const double* weight);

  // With a clip, each input is cut to it in turn, and the later ones answer to that as the recursion says.
  void solve(const Task& task, const Rows& rows, const double* pull, double* change, const Clip* clip = nullptr);

  // The change of the state after the last solve's steps, if those are a whole number of blocks.
  const double* last_state() const { return next_.data(); }

  std::size_t bytes() const {
    return bytes_of(factors_, free_factor_, feedforward_, cost_to_go_, hessian_, product_, scaled_, plain_, v_, next_);
  }

 private:
  int blocks_of(const Rows& rows) const { return (rows.steps + model_->steps - 1) / model_->steps; }
  int factor_size() const { return model_->inputs * model_->stride; }
  const double* factor_of(int block) const {
    return block < factored_ ? factors_.data() + static_cast<std::size_t>(block) * factor_size() : free_factor_.data();
  }
  void carry_back_sparsely();
  bool factor_block(const double* weight, double* factor);
  void sweep_back(int blocks, const double* pull);
  void choose_inputs(const double* factor, int first_row, const Clip* clip);

  std::shared_ptr<const BlockModel> model_;
  int factored_ = 0;    // The later blocks have no weights, and so follow the LQ law.
  Buffer factors_;      // For each block, the columns of its inputs; see MatrixKernels::eliminate.
  Buffer free_factor_;  // That of a block which follows the LQ law.
  Buffer feedforward_;  // For each block, its inputs if the variables after them were zero.
  Buffer cost_to_go_, hessian_, product_, scaled_, plain_, v_, next_;
};

}  // namespace clqr::core
