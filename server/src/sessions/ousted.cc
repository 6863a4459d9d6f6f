#include "sessions/ousted.h"

#include <algorithm>

#include "clqr/store/v1/store.pb.h"
#include "sessions/stored.h"
#include "store/store.h"

namespace clqr::server {

Ousted::Ousted(std::string& memory) {
  store::v1::Memory message;
  if (!unseal(memory, message) || message.ousted().empty()) return;
  identities_.assign(message.ousted().begin(), message.ousted().end());
  message.clear_ousted();
  memory = seal(message);
}

void Ousted::write_to(std::string& memory) const {
  if (identities_.empty()) return;
  store::v1::Memory message;
  unseal(memory, message);
  for (const std::string& identity : identities_) message.add_ousted(identity);
  memory = seal(message);
}

bool Ousted::contains(const std::string& identity) const { return std::ranges::count(identities_, identity) > 0; }

void Ousted::note_take_over(const std::string& winner, const std::string& loser) {
  if (!loser.empty()) identities_.push_back(loser);
  std::erase(identities_, winner);
  if (identities_.size() > kMostOusted) identities_.erase(identities_.begin());
}

}  // namespace clqr::server
