#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "design/dual_hessian.h"
#include "solve/task.h"

namespace clqr::core {

// The dual Hessian on a few candidate limits, with the active ones A exchanged for their multipliers:
//
//     M = [ −W_AA⁻¹         W_AA⁻¹ W_AN             ]
//         [  W_NA W_AA⁻¹    W_NN − W_NA W_AA⁻¹ W_AN ]
//
// Column j says how every multiplier and every inactive signal answers to a push on candidate j. Making a candidate
// active or inactive is the same change of rank one, a principal pivot. M is never formed: the pivots' columns are
// kept, and a column of M costs one product with them. Nothing here depends on the state or the limits' values, so a
// tableau serves from one sample to the next.
class Tableau {
 public:
  struct Candidate {
    int step, entry;
    int index;  // In the dual Hessian.
    bool active;
  };

  int size() const { return size_; }
  int pivots() const { return pivot_count_; }
  int active() const { return active_; }
  const Candidate& operator[](int j) const { return candidates_[j]; }

  // Removes every candidate.
  void clear();

  // Makes room for this many candidates, on steps below the given one.
  void reserve(const Factorization& f, int candidates, int steps);

  // The number of the candidate, or -1. The step must be within what was reserved.
  int find(int step, int entry) const { return numbers_[hessian_->index(step, entry)] - 1; }

  // Adds an inactive candidate. Call include_added before anything else but add and find.
  int add(int step, int entry);
  void include_added();

  // Computes column j of M, and returns it with its diagonal entry. It stays valid until the next call.
  struct Column {
    const double* values;
    double diagonal;
    double unpivoted;  // What the diagonal entry is while nothing is active.
  };
  Column column(int j, const Corridor& corridor);

  // Makes the candidate whose column was computed last active, or inactive.
  void pivot(int j, double diagonal);

  // values += −M·push, for a push that is zero on the inactive candidates. The push is padded.
  void respond(const double* push, double* values);

  std::size_t bytes() const {
    return bytes_of(columns_, weights_, inverses_, scratch_, candidates_, rows_, numbers_, history_);
  }

 private:
  struct Pivot {
    int candidate;
    bool first;  // For this candidate, whose column of W then entered.
  };

  Panel history(int first_row, int count) const { return {columns_.data() + first_row, size_ - first_row, count, stride_}; }
  double* weights_of(int pivot) { return weights_.data() + pivot * (pivot - 1) / 2; }

  std::shared_ptr<const DualHessian> hessian_;
  std::vector<Candidate> candidates_;
  std::vector<int> rows_;              // The row of W that still counts for each candidate: none after its first pivot.
  std::vector<std::int16_t> numbers_;  // For each row of W, its candidate's number plus 1.
  std::vector<Pivot> history_;
  Buffer columns_;   // M = W on the candidates never pivoted − Σ column · column' · inverse.
  Buffer inverses_;  // Of the pivots' diagonal entries.
  Buffer weights_;   // For each pivot, the weights of the earlier columns in its own.
  Buffer scratch_;
  int size_ = 0;
  int included_ = 0;
  int stride_ = 0;
  int pivot_count_ = 0;
  int active_ = 0;
};

}  // namespace clqr::core
