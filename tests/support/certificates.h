#pragma once

#include <string>

#include "tests/support/process.h"

namespace clqr::test {

// The paths of two PEM files.
struct Identity {
  std::string certificate, key;
};

// A new certificate authority, kept in a temporary folder.
class Authority {
 public:
  Authority();

  // The path of its own certificate.
  std::string certificate() const { return folder_ / "authority.crt"; }

  // A certificate with this common name, good for a client and for a server at localhost or 127.0.0.1.
  Identity issue(const std::string& name) const;

 private:
  TemporaryFolder folder_;
};

}  // namespace clqr::test
