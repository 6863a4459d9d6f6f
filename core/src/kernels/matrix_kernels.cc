// Compiled once for each kernel set, as kernels.cc is.

#include "kernels/matrix_kernels.h"

#include "kernels/lanes.h"

namespace clqr::core {
namespace {

// A tile of three vectors by four columns, with its operands, fills sixteen registers. AVX-512 has twice as many.
constexpr int kTileColumns = 4;
constexpr int kWideTileColumns = kLanes == 8 ? 2 * kTileColumns : kTileColumns;

template <int Vectors, int Columns>
CLQR_INLINE inline void multiply_tile(const Panel& A, const Strided& B, const Sum& C, long row, long column) {
  Sums<Vectors> sums[Columns];
  const long first = column * C.stride + row;
  if (C.start != nullptr) {
#pragma GCC unroll 8
    for (long j = 0; j < Columns; ++j) sums[j].load_from(C.start + first + j * C.stride);
  }
  const double* a = A.data + row;
  const double* b = B.data + column * B.across;
  for (int left = A.columns; left > 0; --left, a += A.stride, b += B.down) {
    Sums<Vectors> part;
    part.load_from(a);
#pragma GCC unroll 8
    for (long j = 0; j < Columns; ++j) {
      const double factor = b[j * B.across];
      sums[j].each([&](Lanes& sum, int r) CLQR_INLINE { sum += part.part[r / kLanes] * factor; });
    }
  }
#pragma GCC unroll 8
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
  for (; j + kWideTileColumns <= C.columns; j += kWideTileColumns)
    multiply_columns<kWideTileColumns>(A, B, C, Lower ? j : 0, j);
  for (; j + kTileColumns <= C.columns; j += kTileColumns) multiply_columns<kTileColumns>(A, B, C, Lower ? j : 0, j);
  const long row = Lower ? j : 0;
  if (C.columns - j == 3) multiply_columns<3>(A, B, C, row, j);
  if (C.columns - j == 2) multiply_columns<2>(A, B, C, row, j);
  if (C.columns - j == 1) multiply_columns<1>(A, B, C, row, j);
}

template <bool Lower>
void multiply_sparse(const Panel& panel, const SparseColumns& right, const Sum& sum) {
  const Panel A = panel;
  const SparseColumns B = right;
  const Sum C = sum;
  for (long j = 0; j < C.columns; ++j) {
    const long first = Lower ? j / kLanes * kLanes : 0;
    const int begin = B.first[j];
    const int end = B.first[j + 1];
    for_blocks(static_cast<int>(A.rows - first), [&](auto sums, int row) CLQR_INLINE {
      const long at = j * C.stride + first + row;
      if (C.start != nullptr) sums.load_from(C.start + at);
      for (int k = begin; k < end; ++k) sums.add_column(A.data + long{B.row[k]} * A.stride + first + row, B.value[k]);
      sums.store_to(C.data + at);
    });
  }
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

// Four by four numbers, whatever the length of the processor's vectors.
struct Square {
  static constexpr long kSize = 4;
  using Column = double __attribute__((vector_size(8 * kSize)));
  Column a, b, c, d;

  static CLQR_INLINE Square at(const double* from, long stride) {
    Square square;
    __builtin_memcpy(&square.a, from, sizeof(Column));
    __builtin_memcpy(&square.b, from + stride, sizeof(Column));
    __builtin_memcpy(&square.c, from + 2 * stride, sizeof(Column));
    __builtin_memcpy(&square.d, from + 3 * stride, sizeof(Column));
    return square;
  }

  CLQR_INLINE void put(double* to, long stride) const {
    __builtin_memcpy(to, &a, sizeof a);
    __builtin_memcpy(to + stride, &b, sizeof b);
    __builtin_memcpy(to + 2 * stride, &c, sizeof c);
    __builtin_memcpy(to + 3 * stride, &d, sizeof d);
  }

  CLQR_INLINE Square transposed() const {
    const Column even_ab = __builtin_shufflevector(a, b, 0, 4, 2, 6),
                 odd_ab = __builtin_shufflevector(a, b, 1, 5, 3, 7);
    const Column even_cd = __builtin_shufflevector(c, d, 0, 4, 2, 6),
                 odd_cd = __builtin_shufflevector(c, d, 1, 5, 3, 7);
    return {__builtin_shufflevector(even_ab, even_cd, 0, 1, 4, 5), __builtin_shufflevector(odd_ab, odd_cd, 0, 1, 4, 5),
            __builtin_shufflevector(even_ab, even_cd, 2, 3, 6, 7), __builtin_shufflevector(odd_ab, odd_cd, 2, 3, 6, 7)};
  }

  // From the lower triangle.
  CLQR_INLINE Square mirrored() const {
    const Square t = transposed();
    return {a, __builtin_shufflevector(t.b, b, 0, 5, 6, 7), __builtin_shufflevector(t.c, c, 0, 1, 6, 7), t.d};
  }
};

void transpose(const Panel& panel, double* to, int stride) {
  const Panel A = panel;
  for (long j = 0; j < A.columns; j += Square::kSize) {
    for (long i = 0; i < A.rows; i += Square::kSize)
      Square::at(A.data + j * A.stride + i, A.stride).transposed().put(to + i * stride + j, stride);
  }
}

void mirror(double* A, int size, int stride) {
  for (long j = 0; j < size; j += Square::kSize) {
    Square::at(A + j * stride + j, stride).mirrored().put(A + j * stride + j, stride);
    for (long i = j + Square::kSize; i < size; i += Square::kSize)
      Square::at(A + j * stride + i, stride).transposed().put(A + i * stride + j, stride);
  }
}

void scale_and_copy(const double* x, int count, double factor, double* scaled, double* copy) {
  for (int i = 0; i < count; i += kLanes) {
    store(scaled + i, load(x + i) * factor);
    store(copy + i, load(x + i));
  }
}

}  // namespace

namespace kernel_set {
extern const MatrixKernels CLQR_TABLE(_matrix) = {
    multiply<false>, multiply<true>, multiply_sparse<false>, multiply_sparse<true>, eliminate,
    transpose,       mirror,         scale_and_copy};
}  // namespace kernel_set

}  // namespace clqr::core
