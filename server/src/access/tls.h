#pragma once

#include <memory>
#include <string>

namespace grpc {
class ServerCredentials;
}

namespace clqr::server {

// The paths of PEM files.
struct TlsFiles {
  std::string certificate;
  std::string key;
  std::string client_authority;  // Empty: clients need no certificate.
};

// Credentials that follow changes to the files for as long as this object lives. Open connections are not affected.
class Tls {
 public:
  // Throws if a file is faulty now.
  explicit Tls(const TlsFiles& files);
  ~Tls();

  std::shared_ptr<grpc::ServerCredentials> credentials() const;

 private:
  class Copies;
  std::unique_ptr<Copies> copies_;
};

}  // namespace clqr::server
