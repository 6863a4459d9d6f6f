#pragma once

// Products of matrices. The rules of kernels.h hold here too.

#include "kernels/kernels.h"

namespace clqr::core {

// A matrix whose entry (i, j) is data[i · down + j · across]. It needs no padding.
struct Strided {
  const double* data;
  long down, across;
};

// A matrix to be written, by columns that lie `stride` numbers apart. It starts from another with that stride, from
// itself, or from zero if `start` is null.
struct Sum {
  double* data;
  const double* start;
  int columns;
  int stride;
};

// A matrix of which only the nonzero entries are kept. Column j has those from first[j] up to first[j + 1].
struct SparseColumns {
  const int* first;
  const int* row;
  const double* value;
};

struct MatrixKernels {
  // C = start + A B.
  void (*multiply)(const Panel& A, const Strided& B, const Sum& C);

  // The same for a symmetric C, of which only the lower triangle is sure to be right. The columns of A and C need kPad
  // further numbers.
  void (*multiply_lower)(const Panel& A, const Strided& B, const Sum& C);

  // The same two for a sparse B.
  void (*multiply_sparse)(const Panel& A, const SparseColumns& B, const Sum& C);
  void (*multiply_sparse_lower)(const Panel& A, const SparseColumns& B, const Sum& C);

  // Gaussian elimination of the first columns of a symmetric H, given by its lower triangle. It overwrites those
  // columns with L D, and writes −L to `factor`, with the same stride and with 1 / D on the diagonal. The rest of H is
  // not updated. False if a pivot is not positive.
  bool (*eliminate)(const Panel& shape, double* H, double* factor);

  // Writes A', by columns that lie `stride` numbers apart. Both need their columns padded too.
  void (*transpose)(const Panel& A, double* to, int stride);

  // Copies the lower triangle of a square matrix to the upper one. It needs its columns padded too.
  void (*mirror)(double* A, int size, int stride);

  // scaled = factor · x and copy = x, for so many numbers.
  void (*scale_and_copy)(const double* x, int count, double factor, double* scaled, double* copy);
};

extern const MatrixKernels* matrix_kernels;

}  // namespace clqr::core
