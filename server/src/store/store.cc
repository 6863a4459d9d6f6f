#include "store/store.h"

#include "base/log.h"

namespace clqr::server {

void Store::fail(const std::string& reason) {
  ++errors_;
  if (up_.exchange(false)) log::error("the store failed", {{"reason", reason}});
  throw unavailable("the store failed (" + reason + "); try again");
}

void Store::note_written() {
  if (!up_.exchange(true)) log::info("the store works again");
}

}  // namespace clqr::server
