#pragma once

#include <atomic>
#include <cstddef>
#include <string>

#include "base/refusal.h"

namespace clqr::server {

// A running total with a limit, such as the memory that sessions hold or the number of streams.
class Ledger {
 public:
  // The subject is a plural such as "streams", and the flag is the one that sets the limit.
  Ledger(std::size_t limit, const char* subject, const char* flag) : limit_(limit), subject_(subject), flag_(flag) {}

  std::size_t total() const { return total_.load(std::memory_order_relaxed); }
  bool overdrawn() const { return total() > limit_; }

  Refusal refusal() const {
    return past_limit("the server has room for " + std::to_string(limit_) + ' ' + subject_ + ", and no more", flag_);
  }

 private:
  friend class Charge;

  const std::size_t limit_;
  const char* const subject_;
  const char* const flag_;
  std::atomic<std::size_t> total_ = 0;
};

// One owner's part of a ledger's total, for as long as this object lives.
class Charge {
 public:
  explicit Charge(Ledger& ledger) : ledger_(ledger) {}

  // Throws the ledger's refusal if the amount does not fit.
  Charge(Ledger& ledger, std::size_t amount) : Charge(ledger) {
    set(amount);
    if (ledger.overdrawn()) throw ledger.refusal();
  }

  Charge(const Charge&) = delete;
  Charge& operator=(const Charge&) = delete;
  ~Charge() { set(0); }

  std::size_t amount() const { return amount_; }

  // Records what is held already, whether it fits or not.
  void set(std::size_t amount) {
    if (amount != amount_) ledger_.total_.fetch_add(amount - amount_, std::memory_order_relaxed);
    amount_ = amount;
  }

 private:
  Ledger& ledger_;
  std::size_t amount_ = 0;
};

}  // namespace clqr::server
