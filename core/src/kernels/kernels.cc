// Compiled once for each kernel set, with CLQR_KERNEL_SET as its name and the compiler's flags for its instructions.

#include "kernels/kernels.h"

#include <utility>

#include "kernels/lanes.h"
#include "kernels/matrix_kernels.h"

namespace clqr::core {
namespace kernel_set {
extern const MatrixKernels CLQR_TABLE(_matrix);
}  // namespace kernel_set

namespace {

void multiply(const Panel& panel, const double* x, double* y) {
  const Panel M = panel;
  for_blocks(M.rows, [&](auto sums, int row) CLQR_INLINE {
    sums.add_product(M.data + row, M.stride, x, M.columns);
    sums.store_to(y + row);
  });
}

void multiply_add(const Panel& panel, const double* x, double* y) {
  const Panel M = panel;
  for_blocks(M.rows, [&](auto sums, int row) CLQR_INLINE {
    sums.load_from(y + row);
    sums.add_product(M.data + row, M.stride, x, M.columns);
    sums.store_to(y + row);
  });
}

// Four columns at a time share the loads of x and the loop.
void multiply_transposed(const Panel& panel, const double* x, double* y) {
  const Panel M = panel;
  const auto columns = [&](auto sums, long first) CLQR_INLINE {
    for (int row = 0; row < M.rows; row += kLanes) {
      const double* entries = M.data + first * M.stride + row;
      sums.each([&](Lanes& sum, int j)
                    CLQR_INLINE { sum += load(entries + long{j / kLanes} * M.stride) * load(x + row); });
    }
    sums.each([&](Lanes& sum, int j) CLQR_INLINE { y[first + j / kLanes] = total(sum); });
  };
  long j = 0;
  for (; j + 4 <= M.columns; j += 4) columns(Sums<4>{}, j);
  for (; j < M.columns; ++j) columns(Sums<1>{}, j);
}

void gather_multiply(const double* source, const int* index, const Panel& panel, const double* x, double* y) {
  const Panel M = panel;
  for_blocks(M.rows, [&](auto sums, int row) CLQR_INLINE {
    if (source != nullptr) sums.each([&](Lanes& sum, int r) CLQR_INLINE { sum = gather(source, index + row + r); });
    sums.add_product(M.data + row, M.stride, x, M.columns);
    sums.store_to(y + row);
  });
}

// A small matrix stays in registers through all the steps, which then take little more than their multiplications.
template <int N, int Columns>
void multiply_each_small(const Panel& M, int steps, long advance, const double* in, double* out, bool add) {
  Sums<N> matrix[Columns];
#pragma GCC unroll 16
  for (long j = 0; j < Columns; ++j) matrix[j].load_from(M.data + j * M.stride);
  for (; steps > 0; --steps, in += advance, out += advance) {
    Sums<N> sums[2];
    if (add) sums[0].load_from(out);
#pragma GCC unroll 16
    for (int j = 0; j < Columns; ++j) {
      sums[j & 1].each([&](Lanes& sum, int row) CLQR_INLINE {
        const Lanes term = matrix[j].part[row / kLanes] * in[j];
        sum = j == 1 ? term : sum + term;
      });
    }
    sums[0].each([&](Lanes& sum, int row)
                     CLQR_INLINE { store(out + row, Columns > 1 ? sum + sums[1].part[row / kLanes] : sum); });
  }
}

constexpr int kSmallVectors = kLanes == 4 ? 4 : 2;
constexpr int kSmallColumns = kLanes == 2 ? 4 : 16;

struct SmallKernels {
  decltype(&multiply_each_small<1, 1>) by_size[kSmallVectors * kSmallColumns];

  template <int... I>
  constexpr explicit SmallKernels(std::integer_sequence<int, I...> /*numbers*/)
      : by_size{multiply_each_small<I / kSmallColumns + 1, I % kSmallColumns + 1>...} {}
};
constexpr SmallKernels kSmall{std::make_integer_sequence<int, kSmallVectors * kSmallColumns>()};

void multiply_each(const Panel& M, int steps, long advance, const double* in, double* out, bool add) {
  if (M.rows <= kSmallVectors * kLanes && M.columns <= kSmallColumns && M.columns > 0) {
    kSmall.by_size[(M.rows - 1) / kLanes * kSmallColumns + M.columns - 1](M, steps, advance, in, out, add);
    return;
  }
  if (in + advance != out && advance > 0) {
    const Sum sum{out, add ? out : nullptr, steps, static_cast<int>(advance)};
    return kernel_set::CLQR_TABLE(_matrix).multiply(M, {in, 1, advance}, sum);
  }
  for (; steps > 0; --steps, in += advance, out += advance) (add ? multiply_add : multiply)(M, in, out);
}

double sum_squares(const Panel& M) {
  Lanes all = {};
  for (int row = 0; row < M.rows; row += kLanes) {
    Lanes sum = {};
    for (long j = 0; j < M.columns; ++j) sum += load(M.data + j * M.stride + row) * load(M.data + j * M.stride + row);
    all += kLaneNumbers < M.rows - row ? sum : Lanes{};
  }
  return total(all);
}

// How far the signals are outside their limits. A multiplier pins its entry to the side that its sign names.
CLQR_INLINE inline Lanes excess(Lanes y, Lanes multiplier, Lanes lo, Lanes hi, Lanes softness) {
  y -= multiplier * softness;
  return larger(y - (multiplier < Lanes{} ? lo : hi), (multiplier > Lanes{} ? hi : lo) - y);
}

double measure(const BoundsView& view, const double* signals, const double* mu, int first, int last, double tolerance,
               int* broken, int& count) {
  const BoundsView bounds = view;
  const int end = last * bounds.stride;
  Lanes worst = {};
  for (int a = 0; a < bounds.width; a += kLanes) {
    const Lanes lo = load(bounds.lo + a);
    const Lanes hi = load(bounds.hi + a);
    Lanes most = {};
    if (bounds.by_step) {
      const Lanes softness = load(bounds.softness + a);
      for (int at = first * bounds.stride + a; at < end; at += bounds.stride) {
        const Lanes multiplier = mu != nullptr ? load(mu + at) : Lanes{};
        most =
            larger(excess(load(signals + at), multiplier, load(bounds.lo + at), load(bounds.hi + at), softness), most);
      }
    } else if (mu != nullptr) {
      const Lanes softness = load(bounds.softness + a);
      for (int at = first * bounds.stride + a; at < end; at += bounds.stride) {
        most = larger(excess(load(signals + at), load(mu + at), lo, hi, softness), most);
      }
    } else {
      for (int at = first * bounds.stride + a; at < end; at += bounds.stride) {
        most = larger(larger(load(signals + at) - hi, lo - load(signals + at)), most);
      }
    }
    worst = larger(most * load(bounds.per_room + a), worst);
  }
  const double error = largest(worst);
  if (error <= tolerance) return error;

  int found = count;
  for (int start = first * bounds.stride; start < end; start += bounds.stride) {
    for (int a = 0; a < bounds.width; a += kLanes) {
      const int at = bounds.by_step ? start + a : a;
      const Lanes by = excess(load(signals + start + a), mu != nullptr ? load(mu + start + a) : Lanes{},
                              load(bounds.lo + at), load(bounds.hi + at), load(bounds.softness + a));
      found = append(above(by * load(bounds.per_room + a), Lanes{} + tolerance), start + a, broken, found);
    }
  }
  count = found;
  return error;
}

bool encloses(const BoundsView& bounds, const Panel& basis, const Panel& centre, const Panel& radius, const double* x,
              double* scratch) {
  for_blocks(basis.rows, [&](auto sums, int row) CLQR_INLINE {
    sums.add_product(basis.data + row, basis.stride, x, basis.columns);
    sums.each([&](Lanes& sum, int r) CLQR_INLINE { store(scratch + row + r, larger(sum, -sum)); });
  });
  unsigned outside = 0;
  for_blocks(bounds.width, [&](auto middle, int row) CLQR_INLINE {
    auto spread = middle;
    middle.add_product(centre.data + row, centre.stride, x, centre.columns);
    spread.add_product(radius.data + row, radius.stride, scratch, radius.columns);
    middle.each([&](Lanes& sum, int r) CLQR_INLINE {
      outside |= above(sum + spread.part[r / kLanes], load(bounds.hi + row + r));
      outside |= above(load(bounds.lo + row + r), sum - spread.part[r / kLanes]);
    });
  });
  return outside == 0;
}

int find_nonzero(const double* values, int count, int* positions) {
  int found = 0;
  for (int i = 0; i < count; i += kLanes) {
    const Lanes v = load(values + i);
    found = append(above(larger(v, -v), Lanes{}), i, positions, found);
  }
  return found;
}

// The last rows go first: their stores run over into the next column's first rows.
void unpack(const Panel& panel, const double* offset, const double* lo, const double* hi, double* out) {
  const Panel M = panel;
  for (int row = (M.rows - 1) / kLanes * kLanes; row >= 0; row -= kLanes) {
    const Lanes shift = load(offset + row);
    const Lanes least = load(lo + row);
    const Lanes most = load(hi + row);
    for (long j = 0; j < M.columns; ++j) {
      const Lanes raised = larger(load(M.data + j * M.stride + row) + shift, least);
      store(out + j * M.rows + row, raised < most ? raised : most);
    }
  }
}

// Each score carries its candidate's number in its lowest bits, so that one maximum finds both.
Scan advance(const CandidateView& view, const double* values, const double* column, double step, double* out) {
  constexpr long long kNumberBits = 1023;
  const CandidateView candidates = view;
  Lanes best = {};
  unsigned flipped = 0;
  Bits number = kLaneNumbers;
  for (int i = 0; i < candidates.count; i += kLanes, number += kLanes) {
    const Lanes v = load(values + i) - step * load(column + i);
    store(out + i, v);
    flipped |= above(Lanes{}, v * load(candidates.sign + i));
    const Lanes score = larger(v - load(candidates.hi + i), load(candidates.lo + i) - v) * load(candidates.weight + i);
    best = larger(__builtin_bit_cast(Lanes, (__builtin_bit_cast(Bits, score) & ~kNumberBits) | number), best);
  }
  const auto top = __builtin_bit_cast(long long, largest(best));
  return {top > kNumberBits ? static_cast<int>(top & kNumberBits) : -1, flipped != 0};
}

void subtract_outer(const Panel& shape, const double* column, const double* row, double* Y) {
  const Panel M = shape;
  for_blocks(M.rows, [&](auto part, int first) CLQR_INLINE {
    part.load_from(column + first);
    for (long j = 0; j < M.columns; ++j) {
      double* y = Y + j * M.stride + first;
      const double factor = row[j];
      part.each([&](Lanes& v, int r) CLQR_INLINE { store(y + r, load(y + r) - v * factor); });
    }
  });
}

}  // namespace

#define CLQR_QUOTE(name) #name
#define CLQR_NAME(name) CLQR_QUOTE(name)

namespace kernel_set {
extern const Kernels CLQR_KERNEL_SET = {
    CLQR_NAME(CLQR_KERNEL_SET),
    multiply,
    multiply_add,
    multiply_transposed,
    gather_multiply,
    multiply_each,
    sum_squares,
    measure,
    encloses,
    find_nonzero,
    unpack,
    advance,
    subtract_outer,
};
}  // namespace kernel_set

}  // namespace clqr::core
