#pragma once

#include <atomic>
#include <cstddef>
#include <mutex>

#include "base/ledger.h"

namespace clqr::core {
class Design;
}

namespace clqr::server {

// A ledger's count of one design's laws, which come and go with the samples of every session that shares the design.
// Any thread may use it.
class LawCharge {
 public:
  // The design outlives this object.
  LawCharge(Ledger& ledger, const core::Design& design);

  // Records what the laws hold now, whether it fits or not. It takes no lock unless that has changed.
  void recount();

 private:
  const core::Design& design_;
  std::atomic<std::size_t> counted_ = 0;  // The charge's amount, for reading without the lock.
  std::mutex mutex_;
  Charge charge_;
};

// The memory of a design apart from its laws. It never changes.
std::size_t bytes_without_laws(const core::Design& design);

}  // namespace clqr::server
