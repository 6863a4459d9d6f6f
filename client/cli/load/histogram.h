#pragma once

#include <cstdint>
#include <vector>

namespace clqr::load {

// Counts whole numbers in fixed memory. Its percentiles are exact below 256, and within 0.4 % above.
class Histogram {
 public:
  void add(std::uint64_t value);
  void merge(const Histogram& other);

  std::uint64_t count() const { return count_; }

  // These three are 0 if nothing was added.
  double mean() const;
  std::uint64_t max() const { return max_; }
  // The least value that `percent` of the values do not exceed.
  std::uint64_t percentile(double percent) const;

 private:
  std::vector<std::uint64_t> buckets_;
  std::uint64_t count_ = 0;
  std::uint64_t max_ = 0;
  double sum_ = 0;
};

}  // namespace clqr::load
