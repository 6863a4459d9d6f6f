#pragma once

#include <string>
#include <vector>

namespace clqr::server {

// The controllers that were taken over while they held a session. The status that told them so may have been lost, so
// they are refused until they take over in turn. With replicas, the store keeps this list instead.
class Ousted {
 public:
  // Moves the list out of a stored memory, and puts it into one.
  explicit Ousted(std::string& memory);
  void write_to(std::string& memory) const;

  bool contains(const std::string& identity) const;

  // The loser is empty if there is none, or if it cannot return.
  void note_take_over(const std::string& winner, const std::string& loser);

 private:
  std::vector<std::string> identities_;
};

}  // namespace clqr::server
