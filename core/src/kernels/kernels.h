#pragma once

// The loops that a solve spends its time in. kernels.cc is compiled once for each instruction set, so this header must
// stay free of inline functions: the linker could pick a copy that the processor cannot run.
//
// Every array is padded to a multiple of kPad numbers, with zeros unless stated, and kernels may read and write the
// padding.

namespace clqr::core {

constexpr int kPad = 8;

// A matrix stored by columns that lie `stride` numbers apart.
struct Panel {
  const double* data;
  int rows;
  int columns;
  int stride;
};

// Limits on the entries of one signal; see SignalBounds.
struct BoundsView {
  const double* lo;
  const double* hi;
  const double* softness;
  const double* per_room;
  int width;
  int stride;
  bool by_step = false;  // Whether lo and hi have a row for each step.
};

// The candidates of a tableau; see Tableau.
struct CandidateView {
  const double* lo;
  const double* hi;
  const double* weight;
  const double* sign;
  int count;  // At most 1024.
};

struct Scan {
  int worst;     // The candidate whose weighted violation is largest, or -1 if none is violated.
  bool flipped;  // Whether some value has the opposite of its sign.
};

struct Kernels {
  const char* name;

  // y = M x.
  void (*multiply)(const Panel& M, const double* x, double* y);

  // y += M x.
  void (*multiply_add)(const Panel& M, const double* x, double* y);

  // y = M'x, where y needs no padding.
  void (*multiply_transposed)(const Panel& M, const double* x, double* y);

  // y = source[index] + M x, where a null source stands for zeros.
  void (*gather_multiply)(const double* source, const int* index, const Panel& M, const double* x, double* y);

  // For each of the steps in turn: out = M in, or out += M in; then both move on by `advance` numbers. If `in` is the
  // last step's `out`, this simulates a linear system.
  void (*multiply_each)(const Panel& M, int steps, long advance, const double* in, double* out, bool add);

  // The sum of the squares of M's entries, which need no padding of zeros.
  double (*sum_squares)(const Panel& M);

  // The largest error, in units of room, of the signals [first, last) under the multipliers mu, which are zero if null.
  // Appends the positions whose error exceeds the tolerance to `broken`, and counts them.
  double (*measure)(const BoundsView& bounds, const double* signals, const double* mu, int first, int last,
                    double tolerance, int* broken, int& count);

  // Whether centre x ± radius |basis x| lies inside the bounds. The scratch is one row.
  bool (*encloses)(const BoundsView& bounds, const Panel& basis, const Panel& centre, const Panel& radius,
                   const double* x, double* scratch);

  // Lists the positions of the nonzero values, and returns their number.
  int (*find_nonzero)(const double* values, int count, int* positions);

  // Writes clamp(column + offset, lo, hi) for each column of M, one after another without padding.
  void (*unpack)(const Panel& M, const double* offset, const double* lo, const double* hi, double* out);

  // out = values − step · column, and a scan of the result.
  Scan (*advance)(const CandidateView& candidates, const double* values, const double* column, double step,
                  double* out);

  // Y −= column · row', for a matrix Y of the given shape.
  void (*subtract_outer)(const Panel& shape, const double* column, const double* row, double* Y);
};

// The kernels in use.
extern const Kernels* kernels;

}  // namespace clqr::core
