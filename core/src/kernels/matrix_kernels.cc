// Compiled once for each kernel set, as kernels.cc is.

#include "kernels/matrix_kernels.h"

#include "kernels/lanes.h"

namespace clqr::core {
namespace {

// A tile of three vectors by four columns, with its operands, fills sixteen registers.
constexpr int kTileColumns = 4;

template <int Vectors, int Columns>
CLQR_INLINE inline void multiply_tile(const Panel& A, const Strided& B, const Sum& C, long row, long column) {
  Sums<Vectors> sums[Columns];
  const long first = column * C.stride + row;
  if (C.start != nullptr) {
#pragma GCC unroll 4
    for (long j = 0; j < Columns; ++j) sums[j].load_from(C.start + first + j * C.stride);
  }
  const double* a = A.data + row;
  const double* b = B.data + column * B.across;
  for (int left = A.columns; left > 0; --left, a += A.stride, b += B.down) {
    Sums<Vectors> part;
    part.load_from(a);
#pragma GCC unroll 4
    for (long j = 0; j < Columns; ++j) {
      const double factor = b[j * B.across];
      sums[j].each([&](Lanes& sum, int r) CLQR_INLINE { sum += part.part[r / kLanes] * factor; });
    }
  }
#pragma GCC unroll 4
  for (long j = 0; j < Columns; ++j) sums[j].store_to(C.data + first + j * C.stride);
}

// Four vectors go as two and two, since a tile of one has too few sums to keep the multipliers busy.
template <int Columns>
void multiply_columns(const Panel& panel, const Strided& right, const Sum& sum, long row, long column) {
  const Panel A = panel;
  const Strided B = right;
  const Sum C = sum;
  long vectors = (A.rows - row + kLanes - 1) / kLanes;
  for (; vectors > 4 || vectors == 3; vectors -= 3, row += 3L * kLanes) multiply_tile<3, Columns>(A, B, C, row, column);
  for (; vectors > 1; vectors -= 2, row += 2L * kLanes) multiply_tile<2, Columns>(A, B, C, row, column);
  if (vectors == 1) multiply_tile<1, Columns>(A, B, C, row, column);
}

template <bool Lower>
void multiply(const Panel& A, const Strided& B, const Sum& C) {
  long j = 0;
  for (; j + kTileColumns <= C.columns; j += kTileColumns) multiply_columns<kTileColumns>(A, B, C, Lower ? j : 0, j);
  const long row = Lower ? j : 0;
  if (C.columns - j == 3) multiply_columns<3>(A, B, C, row, j);
  if (C.columns - j == 2) multiply_columns<2>(A, B, C, row, j);
  if (C.columns - j == 1) multiply_columns<1>(A, B, C, row, j);
}

// Each column takes in those before it, in one product.
bool eliminate(const Panel& panel, double* H, double* factor) {
  const Panel shape = panel;
  for (long j = 0; j < shape.columns; ++j) {
    const long first = j / kLanes * kLanes;
    double* column = H + j * shape.stride;
    double* out = factor + j * shape.stride;
    double inverse = 0;
    for_blocks(static_cast<int>(shape.rows - first), [&](auto sums, int row) CLQR_INLINE {
      sums.load_from(column + first + row);
      for (long i = 0; i < j; ++i) sums.add_column(H + i * shape.stride + first + row, factor[i * shape.stride + j]);
      sums.store_to(column + first + row);
      if (row == 0) inverse = 1 / column[j];
      sums.each([&](Lanes& sum, int r) CLQR_INLINE { store(out + first + row + r, sum * -inverse); });
    });
    if (!(inverse > 0 && inverse < __builtin_inf())) return false;
    out[j] = inverse;
  }
  return true;
}

void scale_and_copy(const double* x, int count, double factor, double* scaled, double* copy) {
  for (int i = 0; i < count; i += kLanes) {
    store(scaled + i, load(x + i) * factor);
    store(copy + i, load(x + i));
  }
}

}  // namespace

namespace kernel_set {
extern const MatrixKernels CLQR_TABLE(_matrix) = {multiply<false>, multiply<true>, eliminate, scale_and_copy};
}  // namespace kernel_set

}  // namespace clqr::core
