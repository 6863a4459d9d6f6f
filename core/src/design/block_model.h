#pragma once

#include <vector>

#include "design/factorization.h"

namespace clqr::core {

// A few steps of a regulator as one. The block's variables v are its free inputs, the last one first, and then the
// state that it starts from. Its rows are the limited entries of its signals, step by step, in the row scaling.
//
// The inputs are the plant's own, not the z of the factorisation. A limit on an input or on its rate then involves one
// or two variables, costs next to nothing, and takes any weight without cancelling.
struct BlockModel {
  // Longer blocks gain nothing on plants of up to 40 states.
  static constexpr int kMostSteps = kPad;

  explicit BlockModel(const Factorization& f);

  struct SparseRow {
    int row;
    int first, second;  // Variables, in rising order. They are the same if there is only one.
    double on_first, on_second;
    bool clips;  // Whether it is on inputs alone, so that the first variable can always keep it.
  };

  int steps;   // A power of two.
  int inputs;  // Of all the steps.
  int size;    // Of v.
  int stride;  // Of the matrices that have a row for each variable.
  int rows;

  std::vector<SparseRow> sparse;  // By falling first variable, which is the order of time.
  std::vector<int> dense;         // The other rows.

  PackedMatrix forward;   // Maps v to the next block's state, followed by the dense rows.
  PackedMatrix backward;  // Its transpose.
  PackedMatrix cost;      // Σ |z_i|² = v' cost v

  // The map to the next state again, as SparseColumns, if it is mostly zeros, as with lags and dead times.
  struct Nonzeros {
    std::vector<int> first, row;
    std::vector<double> value;
  };
  Nonzeros nonzeros;

  // The multiplications of one block's share of a factoring, roughly.
  double work;

  std::size_t bytes() const {
    return forward.bytes() + backward.bytes() + cost.bytes() +
           bytes_of(sparse, dense, nonzeros.first, nonzeros.row, nonzeros.value);
  }
};

}  // namespace clqr::core
