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
// Column j says how every multiplier and every inactive signal answers to a residual on candidate j. Making a candidate
// active or inactive is the same change of rank one, a principal pivot. M is never formed: the pivots' columns are
// kept, and a column of M costs one product with them. Nothing here depends on the state or the limits' values, so a
// tableau serves from one sample to the next.
class Tableau {
 public:
  // A limit counts as dependent on the active ones if so little of its diagonal entry is left.
  static constexpr double kLeastPivot = 1e-13;

  struct Candidate {
    int position, entry;
    int index;  // In the dual Hessian.
    int since;  // Its last pivot, before which no column involves it; -1 if it has had none.
    bool active;
  };

  int size() const { return size_; }
  int pivots() const { return pivot_count_; }
  int active() const { return active_; }
  int steps() const { return steps_; }  // The candidates lie on steps below this.
  const Candidate& operator[](int j) const { return candidates_[j]; }

  // Removes every candidate.
  void clear();

  // Lets go of the dual Hessian too, so that the next task may have another.
  void unbind();

  // Makes room for this many candidates, on steps below the given one.
  void reserve(const Task& task, int candidates, int steps) {
    if (steps > step_capacity_) [[unlikely]]
      lengthen(task, steps);
    if (candidates + 2 * kPad > stride_) [[unlikely]]
      widen(candidates);
  }

  // The number of the candidate, or -1. The position must be within what was reserved.
  int find(int position) const { return numbers_[position] - 1; }

  // Adds an inactive candidate. Call include_added before anything else but add and find.
  int add(int step, int entry, int position) {
    const int index = hessian_->index(step, entry);
    const int j = size_++;
    candidates_[j] = {position, entry, index, -1, false};
    rows_[j] = index;
    numbers_[position] = static_cast<std::int16_t>(j + 1);
    steps_ = std::max(steps_, step + 1);
    return j;
  }
  void include_added();

  // Removes a candidate that has had no pivot. The last candidate takes its number.
  void remove(int j);

  // Computes column j of M, and returns it with its diagonal entry. It stays valid until the next call.
  struct Column {
    const double* values;
    double diagonal;
    double unpivoted;  // What the diagonal entry is while nothing is active.
  };
  Column column(int j, const SignalBounds& bounds);

  // Makes the candidate whose column was computed last active, or inactive.
  void pivot(int j, double diagonal);

  // Makes an active candidate inactive. If its only pivot is the last one, that is simply taken back.
  void deactivate(int j, const SignalBounds& bounds);

  // values += −M·residual, for a residual that is zero on the inactive candidates. The residual is padded.
  void respond(const double* residual, double* values);

  // In multiplications, with a fixed part for the calls around it.
  double work_of_pivot() const {
    constexpr double kOverhead = 300;
    return kOverhead + size() * pivots();
  }

  std::size_t bytes() const {
    return bytes_of(columns_, weights_, inverses_, scratch_, candidates_, rows_, numbers_, history_);
  }

 private:
  struct Pivot {
    int candidate;
    int since;  // The candidate's, at the time.
  };

  void lengthen(const Task& task, int steps);
  void widen(int candidates);
  void deepen();

  // The columns of the pivots [first, last), from a row on.
  Panel history(int row, int first, int last) const {
    return {columns_.data() + first * stride_ + row, padded(size_) - row, last - first, stride_};
  }
  double* weights_of(int pivot) { return weights_.data() + pivot * (pivot - 1) / 2; }

  std::shared_ptr<const DualHessian> hessian_;
  std::vector<Candidate> candidates_;
  std::vector<int> rows_;              // The row of W that still counts for each candidate: none after its first pivot.
  std::vector<std::int16_t> numbers_;  // For each position, its candidate's number plus 1.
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
  int steps_ = 0;
  int step_capacity_ = 0;
};

}  // namespace clqr::core
