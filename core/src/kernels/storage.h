#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <new>
#include <vector>

#include "clqr/core/plant.h"
#include "kernels/kernels.h"

namespace clqr::core {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

constexpr int padded(Index count) { return static_cast<int>((count + kPad - 1) / kPad * kPad); }

template <class T>
struct CacheLineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};

  CacheLineAllocator() = default;
  template <class U>
  explicit CacheLineAllocator(const CacheLineAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) { return static_cast<T*>(::operator new(count * sizeof(T), kAlignment)); }
  void deallocate(T* data, std::size_t /*count*/) { ::operator delete(data, kAlignment); }
  bool operator==(const CacheLineAllocator&) const = default;
};

using Buffer = std::vector<double, CacheLineAllocator<double>>;

template <class Container>
[[gnu::noinline, gnu::cold]] void enlarge(Container& container, std::size_t size) {
  container.reserve(std::max(size, container.size() * 3 / 2));
  container.resize(container.capacity());
}

// Workspaces only grow, and by a factor, so that a loop soon stops allocating. The contents are kept.
template <class Container>
void grow(Container& container, std::size_t size) {
  if (container.size() < size) enlarge(container, size);
}

// Fills so many numbers with copies of the first row.
inline void repeat_first_row(double* rows, int stride, int size) {
  for (int done = stride; done < size; done *= 2) std::copy_n(rows, std::min(done, size - done), rows + done);
}

template <class... Containers>
std::size_t bytes_of(const Containers&... containers) {
  const auto one = [](const auto& container) {
    if constexpr (requires { container.capacity(); }) {
      return container.capacity() * sizeof(*container.data());
    } else {
      return static_cast<std::size_t>(container.size()) * sizeof(*container.data());
    }
  };
  return (one(containers) + ...);
}

// A matrix in the kernels' layout.
class PackedMatrix {
 public:
  PackedMatrix() = default;
  PackedMatrix(const Matrix& matrix, int stride) : values_(static_cast<std::size_t>(stride * matrix.cols())) {
    Eigen::Map<Matrix>(values_.data(), stride, matrix.cols()).topRows(matrix.rows()) = matrix;
    panel_ = {values_.data(), static_cast<int>(matrix.rows()), static_cast<int>(matrix.cols()), stride};
  }
  PackedMatrix(PackedMatrix&&) = default;
  PackedMatrix& operator=(PackedMatrix&&) = default;

  const Panel& panel() const { return panel_; }
  const double* column(Index j) const { return values_.data() + j * panel_.stride; }
  Panel columns(int first, int count) const { return {column(first), panel_.rows, count, panel_.stride}; }
  Eigen::Map<const Matrix, 0, Eigen::OuterStride<>> matrix() const {
    return {values_.data(), panel_.rows, panel_.columns, Eigen::OuterStride<>(panel_.stride)};
  }
  std::size_t bytes() const { return bytes_of(values_); }

 private:
  Buffer values_;
  Panel panel_{};
};

}  // namespace clqr::core
