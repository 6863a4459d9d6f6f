#include "client/cli/load/histogram.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace clqr::load {
namespace {

// A bucket holds the values that agree in their length and their leading 8 bits: 128 buckets to each doubling.
constexpr int kBits = 8;
constexpr std::size_t kPerDoubling = 1 << (kBits - 1);

std::size_t bucket_of(std::uint64_t value) {
  const int shift = std::max(0, static_cast<int>(std::bit_width(value)) - kBits);
  return shift * kPerDoubling + (value >> shift);
}

std::uint64_t middle_of(std::size_t bucket) {
  if (bucket < 2 * kPerDoubling) return bucket;
  const std::size_t shift = bucket / kPerDoubling - 1;
  return ((bucket - shift * kPerDoubling) << shift) + (std::uint64_t{1} << (shift - 1));
}

}  // namespace

void Histogram::add(std::uint64_t value) {
  const std::size_t bucket = bucket_of(value);
  if (bucket >= buckets_.size()) buckets_.resize(bucket + 1);
  ++buckets_[bucket];
  ++count_;
  max_ = std::max(max_, value);
  sum_ += value;
}

void Histogram::merge(const Histogram& other) {
  buckets_.resize(std::max(buckets_.size(), other.buckets_.size()));
  for (std::size_t i = 0; i < other.buckets_.size(); ++i) buckets_[i] += other.buckets_[i];
  count_ += other.count_;
  max_ = std::max(max_, other.max_);
  sum_ += other.sum_;
}

double Histogram::mean() const { return count_ == 0 ? 0 : sum_ / count_; }

std::uint64_t Histogram::percentile(double percent) const {
  // The small amount keeps 99.9 % of 1000 from rounding up past 999.
  const double rank = std::max(1.0, std::ceil(percent / 100 * count_ - 1e-6));
  std::uint64_t seen = 0;
  for (std::size_t bucket = 0; bucket < buckets_.size(); ++bucket) {
    seen += buckets_[bucket];
    if (seen >= rank) return std::min(middle_of(bucket), max_);
  }
  return max_;
}

}  // namespace clqr::load
