#include "access/tls.h"

#include <fcntl.h>
#include <grpcpp/security/server_credentials.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <system_error>
#include <utility>

#include "access/watched_files.h"

namespace clqr::server {
namespace {

template <auto kFree>
struct Free {
  void operator()(auto* object) const { kFree(object); }
};

template <typename Type, auto kFree>
using Owned = std::unique_ptr<Type, Free<kFree>>;

using Certificate = Owned<X509, X509_free>;

Owned<BIO, BIO_free> reader_of(const std::string& text) {
  return Owned<BIO, BIO_free>(BIO_new_mem_buf(text.data(), static_cast<int>(text.size())));
}

// Without this, OpenSSL asks for a passphrase on the terminal.
int no_passphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*data*/) { return -1; }

Certificate first_certificate(const std::string& text, const std::string& path) {
  Certificate certificate(PEM_read_bio_X509(reader_of(text).get(), nullptr, no_passphrase, nullptr));
  if (certificate == nullptr) throw std::runtime_error(path + " holds no PEM certificate");
  return certificate;
}

void check_identity(const std::string& chain, const std::string& key_text, const TlsFiles& files) {
  const Certificate certificate = first_certificate(chain, files.certificate);
  const Owned<EVP_PKEY, EVP_PKEY_free> key(
      PEM_read_bio_PrivateKey(reader_of(key_text).get(), nullptr, no_passphrase, nullptr));
  if (key == nullptr) throw std::runtime_error(files.key + " holds no unencrypted PEM key");
  if (X509_check_private_key(certificate.get(), key.get()) != 1) {
    throw std::runtime_error(files.key + " is not the key of " + files.certificate);
  }
  const Owned<SSL_CTX, SSL_CTX_free> context(SSL_CTX_new(TLS_server_method()));
  if (SSL_CTX_use_certificate(context.get(), certificate.get()) != 1) {
    throw std::runtime_error(files.certificate + " has a key or a signature that is too weak");
  }
}

std::vector<std::string> paths_of(const TlsFiles& files) {
  if (files.client_authority.empty()) return {files.certificate, files.key};
  return {files.certificate, files.key, files.client_authority};
}

}  // namespace

// A file in memory that is replaced whole.
class MemoryFile {
 public:
  MemoryFile() : descriptor_(create("")) {}
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;
  ~MemoryFile() { close(descriptor_); }

  std::string path() const { return "/proc/self/fd/" + std::to_string(descriptor_); }

  void replace(const std::string& contents) const {
    const int fresh = create(contents);
    dup3(fresh, descriptor_, O_CLOEXEC);
    close(fresh);
  }

 private:
  static int create(const std::string& contents) {
    const int descriptor = memfd_create("tls", MFD_CLOEXEC);
    if (descriptor >= 0 && std::cmp_equal(write(descriptor, contents.data(), contents.size()), contents.size())) {
      return descriptor;
    }
    const int reason = errno;
    close(descriptor);
    throw std::system_error(reason, std::generic_category(), "the certificates cannot be copied");
  }

  int descriptor_;
};

// gRPC reloads whatever its files hold, and a certificate without its new key would lock every client out. So it is
// given copies, which change only when the originals have been checked.
class Tls::Copies {
 public:
  explicit Copies(const TlsFiles& files)
      : mutual_(!files.client_authority.empty()),
        originals_("certificates", paths_of(files), [this, files](const std::vector<std::string>& contents) {
          check_identity(contents[0], contents[1], files);
          if (mutual_) first_certificate(contents[2], files.client_authority);
          identity_.replace(contents[0] + '\n' + contents[1]);
          if (mutual_) authority_.replace(contents[2]);
        }) {}

  std::shared_ptr<grpc::ServerCredentials> credentials() const {
    constexpr unsigned kRefreshSeconds = 1;
    grpc::experimental::TlsServerCredentialsOptions options(
        std::make_shared<grpc::experimental::FileWatcherCertificateProvider>(
            identity_.path(), identity_.path(), mutual_ ? authority_.path() : "", kRefreshSeconds));
    options.watch_identity_key_cert_pairs();
    if (mutual_) {
      options.watch_root_certs();
      options.set_cert_request_type(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
    }
    return grpc::experimental::TlsServerCredentials(options);
  }

 private:
  const bool mutual_;
  MemoryFile identity_;
  MemoryFile authority_;
  WatchedFiles originals_;
};

Tls::Tls(const TlsFiles& files) : copies_(std::make_unique<Copies>(files)) {}

Tls::~Tls() = default;

std::shared_ptr<grpc::ServerCredentials> Tls::credentials() const { return copies_->credentials(); }

}  // namespace clqr::server
