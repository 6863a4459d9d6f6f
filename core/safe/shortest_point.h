#pragma once

#include <span>
#include <vector>

namespace clqr::safe::inline CLQR_SAFE_COPY {

double dot(std::span<const double> a, std::span<const double> b);

// Finds the shortest z with normal'z ≤ bound for every halfspace, by the dual active-set method of Goldfarb and Idnani.
// It keeps its memory from one problem to the next.
class ShortestPoint {
 public:
  void start(std::size_t size);

  // Adds a halfspace. Its normal is zero, for the caller to fill before the next call.
  std::span<double> add(double bound);

  // False if the halfspaces share no point, or if the search gives up.
  [[nodiscard]] bool solve();

  std::span<const double> point() const { return z_; }

 private:
  std::span<double> row(std::vector<double>& rows, std::size_t k) const { return {rows.data() + k * size_, size_}; }
  std::size_t most_broken();
  void split(std::size_t halfspace, std::size_t k);

  std::size_t size_ = 0;
  std::vector<double> normals_, bounds_, z_;
  std::vector<std::size_t> active_;
  std::vector<double> multipliers_;
  // Row k: the normal = Σ along[j] · (the j-th active normal) + across, with across orthogonal to those k.
  std::vector<double> along_, across_;
};

}  // namespace clqr::safe::inline CLQR_SAFE_COPY
