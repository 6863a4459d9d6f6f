#include "sessions/law_charge.h"

#include "clqr/core/design.h"

namespace clqr::server {

LawCharge::LawCharge(Ledger& ledger, const core::Design& design) : design_(design), charge_(ledger) { recount(); }

// It looks again after each change, as a thread that saw the old count meanwhile has left the work to this one.
void LawCharge::recount() {
  while (design_.law_bytes() != counted_) {
    const std::lock_guard lock(mutex_);
    charge_.set(design_.law_bytes());
    counted_ = charge_.amount();
  }
}

// Even a new design may share its laws with one whose samples are changing them.
std::size_t bytes_without_laws(const core::Design& design) {
  while (true) {
    const std::size_t laws = design.law_bytes();
    const std::size_t all = design.bytes();
    if (laws == design.law_bytes()) return all - laws;
  }
}

}  // namespace clqr::server
