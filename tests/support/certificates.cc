#include "tests/support/certificates.h"

#include <stdexcept>
#include <vector>

namespace clqr::test {
namespace {

Identity make_identity(const TemporaryFolder& folder, const std::string& name, std::vector<std::string> options) {
  Identity identity{folder / (name + ".crt"), folder / (name + ".key")};
  options.insert(options.begin(),
                 {"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days",
                  "2", "-subj", "/CN=" + name, "-keyout", identity.key, "-out", identity.certificate});
  const Process openssl(options);
  if (openssl.wait() != 0) throw std::runtime_error("openssl failed: " + openssl.errors());
  return identity;
}

}  // namespace

Authority::Authority() { make_identity(folder_, "authority", {}); }

Identity Authority::issue(const std::string& name) const {
  return make_identity(folder_, name,
                       {"-CA", certificate(), "-CAkey", folder_ / "authority.key", "-addext",
                        "subjectAltName=DNS:localhost,IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"});
}

}  // namespace clqr::test
