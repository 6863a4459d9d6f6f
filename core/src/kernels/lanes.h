#pragma once

// The vector type of the kernels. Only files that are compiled once for each kernel set may include this. All in it has
// internal linkage, so the linker cannot take one set's copy for another's.

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace clqr::core {
namespace {

#ifdef __AVX512F__
constexpr int kLanes = 8;
#elif defined(__AVX2__)
constexpr int kLanes = 4;
#else
constexpr int kLanes = 2;
#endif

using Lanes = double __attribute__((vector_size(8 * kLanes)));
using Bits = long long __attribute__((vector_size(8 * kLanes)));

#define CLQR_INLINE __attribute__((always_inline))

CLQR_INLINE inline Lanes load(const double* from) {
  Lanes v;
  __builtin_memcpy(&v, from, sizeof v);
  return v;
}

CLQR_INLINE inline void store(double* to, Lanes v) { __builtin_memcpy(to, &v, sizeof v); }

#ifdef __AVX512F__
CLQR_INLINE inline Lanes larger(Lanes a, Lanes b) { return _mm512_maskz_max_pd(0xff, a, b); }
CLQR_INLINE inline unsigned above(Lanes a, Lanes b) { return _mm512_cmp_pd_mask(a, b, _CMP_NLE_UQ); }
CLQR_INLINE inline Lanes gather(const double* x, const int* i) {
  return Lanes{x[i[0]], x[i[1]], x[i[2]], x[i[3]], x[i[4]], x[i[5]], x[i[6]], x[i[7]]};
}
template <class Join>
CLQR_INLINE inline double fold(Lanes v, Join join) {
  v = join(v, __builtin_shufflevector(v, v, 4, 5, 6, 7, 0, 1, 2, 3));
  v = join(v, __builtin_shufflevector(v, v, 2, 3, 0, 1, 6, 7, 4, 5));
  return join(v, __builtin_shufflevector(v, v, 1, 0, 3, 2, 5, 4, 7, 6))[0];
}
constexpr Bits kLaneNumbers = {0, 1, 2, 3, 4, 5, 6, 7};
#elif defined(__AVX2__)
CLQR_INLINE inline Lanes larger(Lanes a, Lanes b) { return _mm256_max_pd(a, b); }
CLQR_INLINE inline unsigned above(Lanes a, Lanes b) { return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_NLE_UQ)); }
CLQR_INLINE inline Lanes gather(const double* x, const int* i) { return Lanes{x[i[0]], x[i[1]], x[i[2]], x[i[3]]}; }
template <class Join>
CLQR_INLINE inline double fold(Lanes v, Join join) {
  v = join(v, __builtin_shufflevector(v, v, 2, 3, 0, 1));
  return join(v, __builtin_shufflevector(v, v, 1, 0, 3, 2))[0];
}
constexpr Bits kLaneNumbers = {0, 1, 2, 3};
#else
CLQR_INLINE inline Lanes larger(Lanes a, Lanes b) { return a > b ? a : b; }
// A bit for each lane in which a exceeds b or either is NaN.
CLQR_INLINE inline unsigned above(Lanes a, Lanes b) { return (a[0] <= b[0] ? 0U : 1U) | (a[1] <= b[1] ? 0U : 2U); }
CLQR_INLINE inline Lanes gather(const double* x, const int* i) { return Lanes{x[i[0]], x[i[1]]}; }
template <class Join>
CLQR_INLINE inline double fold(Lanes v, Join join) {
  return join(v, __builtin_shufflevector(v, v, 1, 0))[0];
}
constexpr Bits kLaneNumbers = {0, 1};
#endif

// Adds the marked lanes to a list of positions, and returns its new length.
CLQR_INLINE inline int append(unsigned lanes, int first, int* list, int count) {
  for (; lanes != 0; lanes &= lanes - 1) list[count++] = first + __builtin_ctz(lanes);
  return count;
}

CLQR_INLINE inline double largest(Lanes v) {
  return fold(v, [](Lanes a, Lanes b) CLQR_INLINE { return larger(a, b); });
}

CLQR_INLINE inline double total(Lanes v) {
  return fold(v, [](Lanes a, Lanes b) CLQR_INLINE { return a + b; });
}

// N vectors of consecutive rows of a matrix-vector product, held in registers.
template <int N>
struct Sums {
  Lanes part[N] = {};

  template <class Each>
  CLQR_INLINE void each(Each f) {
#pragma GCC unroll 8
    for (int r = 0; r < N; ++r) f(part[r], r * kLanes);
  }

  CLQR_INLINE void add_column(const double* column, double x) {
    each([&](Lanes& sum, int row) CLQR_INLINE { sum += load(column + row) * x; });
  }

  // Odd and even columns go to separate sums, which halves the chain of dependent additions.
  CLQR_INLINE void add_product(const double* M, long stride, const double* x, int columns) {
    if ((columns & 1) != 0) {
      add_column(M, *x++);
      M += stride;
    }
    if (columns < 2) return;
    if (N == 1 && columns >= 8) return add_long_product(M, stride, x, columns & ~1);
    Sums odd;
    odd.each([&](Lanes& sum, int row) CLQR_INLINE { sum = load(M + stride + row) * x[1]; });
    add_column(M, x[0]);
    for (int pairs = columns / 2; --pairs > 0;) {
      M += 2 * stride;
      x += 2;
      add_column(M, x[0]);
      odd.add_column(M + stride, x[1]);
    }
    each([&](Lanes& sum, int row) CLQR_INLINE { sum += odd.part[row / kLanes]; });
  }

  // With a single vector of rows, two sums are too few to keep the multipliers busy. The columns are even.
  CLQR_INLINE void add_long_product(const double* M, long stride, const double* x, int columns) {
    Lanes sums[4] = {part[0]};
    for (; columns >= 4; columns -= 4, M += 4 * stride, x += 4) {
#pragma GCC unroll 4
      for (int j = 0; j < 4; ++j) sums[j] += load(M + j * stride) * x[j];
    }
    if (columns > 0) {
      sums[0] += load(M) * x[0];
      sums[1] += load(M + stride) * x[1];
    }
    part[0] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

  CLQR_INLINE void load_from(const double* y) {
    each([&](Lanes& sum, int row) CLQR_INLINE { sum = load(y + row); });
  }

  CLQR_INLINE void store_to(double* y) {
    each([&](Lanes& sum, int row) CLQR_INLINE { store(y + row, sum); });
  }
};

// Calls f(zeroed sums, first row) on blocks that together cover the rows.
template <class Block>
CLQR_INLINE inline void for_blocks(int rows, Block f) {
  int row = 0;
  for (; rows - row > 3 * kLanes; row += 4 * kLanes) f(Sums<4>{}, row);
  const int left = rows - row;
  if (left > 2 * kLanes) {
    f(Sums<3>{}, row);
  } else if (left > kLanes) {
    f(Sums<2>{}, row);
  } else if (left > 0) {
    f(Sums<1>{}, row);
  }
}

}  // namespace
}  // namespace clqr::core

// The name of one of this set's tables.
#define CLQR_JOIN(set, suffix) set##suffix
#define CLQR_TABLE_OF(set, suffix) CLQR_JOIN(set, suffix)
#define CLQR_TABLE(suffix) CLQR_TABLE_OF(CLQR_KERNEL_SET, suffix)
