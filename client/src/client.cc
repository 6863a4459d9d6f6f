#include "clqr/client/client.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <regex>
#include <sstream>
#include <string_view>
#include <utility>

#include "clqr/v1/control.grpc.pb.h"

namespace clqr::client {
namespace {

using Stub = v1::ControlService::Stub;

void check(const grpc::Status& status) {
  // gRPC's own word for a call that reaches a server just as that stops listening.
  if (status.error_code() == grpc::CANCELLED && status.error_message() == "CANCELLED") {
    throw Error(grpc::UNAVAILABLE, "the server is shutting down; connect again");
  }
  if (!status.ok()) throw Error(status.error_code(), status.error_message());
}

void require(bool holds, const std::string& message) {
  if (!holds) throw Error(grpc::INVALID_ARGUMENT, message);
}

void check(const Options& options) {
  // gRPC aborts the process on a header that it cannot send.
  require(std::ranges::all_of(options.token, [](char c) { return c > ' ' && c <= '~'; }),
          "the token may hold only visible ASCII characters");
  require(options.timeout.count() > 0, "the timeout must be positive");
  require(options.keepalive.count() > 0, "the keepalive must be positive");
}

bool is_local(const std::string& address) {
  static const std::string kHost = R"((localhost|127(\.\d{1,3}){3}|0\.0\.0\.0|\[::1?\])(:\d{1,5})?)";
  static const std::regex kLocal("(dns:///)?" + kHost + "|ipv[46]:" + kHost + "(," + kHost + "){0,31}");
  return address.starts_with("unix:") || address.starts_with("unix-abstract:") || std::regex_match(address, kLocal);
}

std::string read_pem(const std::string& path, const std::string& label) {
  if (path.empty()) return {};
  std::ifstream file(path);
  require(file.is_open(), path + ": cannot be read");
  std::ostringstream text;
  text << file.rdbuf();
  require(text.view().find(label + "-----") != std::string_view::npos, path + ": is not a PEM file with a " + label);
  return text.str();
}

std::shared_ptr<grpc::ChannelCredentials> credentials(const std::optional<Tls>& tls) {
  if (!tls) return grpc::InsecureChannelCredentials();
  require(tls->cert_file.empty() == tls->key_file.empty(), "mutual TLS needs both a certificate and its key");
  return grpc::SslCredentials({.pem_root_certs = read_pem(tls->ca_file, "CERTIFICATE"),
                               .pem_private_key = read_pem(tls->key_file, "PRIVATE KEY"),
                               .pem_cert_chain = read_pem(tls->cert_file, "CERTIFICATE")});
}

std::shared_ptr<grpc::Channel> connect(const std::string& address, const Options& options) {
  require(!address.empty(), "the address is empty; give HOST:PORT");
  require(
      options.token.empty() || options.tls || options.allow_plain_token || (is_local(address) && !options.use_proxy),
      "without TLS, anyone on the way to " + address +
          " could read the token; use TLS, or allow_plain_token (for clqr, --allow-plain-token)");
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);  // A long plan passes gRPC's 4 MB.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, options.use_proxy ? 1 : 0);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS,
                   std::min<std::int64_t>(options.keepalive.count(), std::numeric_limits<int>::max()));
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  // Otherwise all channels to one address share a connection, a dead one too.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // gRPC's retries cost time on every message, and none is configured.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  if (options.tls && !options.tls->server_name.empty()) arguments.SetSslTargetNameOverride(options.tls->server_name);
  return grpc::CreateCustomChannel(address, credentials(options.tls), arguments);
}

// The header's value. It is cut short so that a name that is far too long reaches the server, which says so.
std::string routing_key(std::string_view name) {
  constexpr std::size_t kLongest = 1024;
  constexpr std::string_view kPlain = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~";
  constexpr std::string_view kHex = "0123456789ABCDEF";
  std::string key;
  for (const unsigned char byte : name.substr(0, kLongest)) {
    if (kPlain.find(byte) != std::string_view::npos) {
      key += byte;
    } else {
      key += {'%', kHex[byte / 16], kHex[byte % 16]};
    }
  }
  return key;
}

template <typename Request, typename Response>
Response call(const std::shared_ptr<grpc::Channel>& channel, const std::unique_ptr<grpc::ClientContext>& context,
              grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*), const Request& request) {
  Stub stub(channel);
  Response response;
  check((stub.*method)(context.get(), request, &response));
  return response;
}

}  // namespace

struct Stream::Call {
  ~Call() {
    if (!stream || status) return;
    context->TryCancel();
    finish();
  }

  // Sends the request and reads its response.
  void exchange() {
    if (!status && stream->Write(request) && stream->Read(&response)) return;
    check(finish());
    throw Error(grpc::UNAVAILABLE, "the stream has ended");
  }

  const grpc::Status& finish() {
    if (!status) {
      // gRPC holds the status back until every response is read.
      while (stream->Read(&response)) {
      }
      status = stream->Finish();
    }
    return *status;
  }

  std::unique_ptr<grpc::ClientContext> context;
  std::unique_ptr<grpc::ClientReaderWriter<v1::ControlRequest, v1::ControlResponse>> stream;
  std::optional<grpc::Status> status;  // Present once the stream has ended.
  v1::Session session;
  v1::ControlRequest request;
  v1::ControlResponse response;
};

Stream::Stream(std::unique_ptr<Call> call) : call_(std::move(call)) {}
Stream::Stream(Stream&&) noexcept = default;
Stream& Stream::operator=(Stream&&) noexcept = default;
Stream::~Stream() = default;

const v1::Session& Stream::session() const { return call_->session; }

v1::Reply Stream::step(const v1::Sample& sample) {
  *call_->request.mutable_sample() = sample;
  call_->exchange();
  return std::move(*call_->response.mutable_reply());
}

void Stream::close() {
  if (call_->status) return;
  call_->stream->WritesDone();
  call_->finish();
}

Client::Client(std::string address, Options options) : address_(std::move(address)), options_(std::move(options)) {
  check(options_);
  channel_ = connect(address_, options_);
}

Client::Client(std::shared_ptr<grpc::Channel> channel, Options options)
    : options_(std::move(options)), channel_(std::move(channel)) {
  check(options_);
  require(channel_ != nullptr, "the channel is null");
}

Client Client::with_new_connection() const { return address_.empty() ? *this : Client(address_, options_); }

std::unique_ptr<grpc::ClientContext> Client::context(const std::string& session) const {
  auto context = std::make_unique<grpc::ClientContext>();
  if (!options_.token.empty()) context->AddMetadata("authorization", "Bearer " + options_.token);
  if (!session.empty()) context->AddMetadata("clqr-session", routing_key(session));
  return context;
}

std::unique_ptr<grpc::ClientContext> Client::timed_context(const std::string& session, double extra_seconds) const {
  using Seconds = std::chrono::duration<double>;
  constexpr Seconds kLongest = std::chrono::days(365);  // Keeps the deadline from overflowing.
  const Seconds wait = std::min<Seconds>(kLongest, options_.timeout + Seconds(extra_seconds > 0 ? extra_seconds : 0));
  auto timed = context(session);
  timed->set_deadline(std::chrono::system_clock::now() +
                      std::chrono::duration_cast<std::chrono::system_clock::duration>(wait));
  return timed;
}

v1::Session Client::create_session(const v1::Plant& plant) const {
  v1::CreateSessionRequest request;
  *request.mutable_plant() = plant;
  return call(channel_, timed_context(plant.name()), &Stub::CreateSession, request).session();
}

v1::Session Client::validate(const v1::Plant& plant) const {
  v1::CreateSessionRequest request;
  *request.mutable_plant() = plant;
  request.set_validate_only(true);
  return call(channel_, timed_context({}), &Stub::CreateSession, request).session();
}

v1::Session Client::get_session(const std::string& name) const {
  v1::GetSessionRequest request;
  request.set_name(name);
  return call(channel_, timed_context(name), &Stub::GetSession, request).session();
}

v1::Session Client::get_session_without_design(const std::string& name) const {
  v1::GetSessionRequest request;
  request.set_name(name);
  request.set_without_design(true);
  return call(channel_, timed_context(name), &Stub::GetSession, request).session();
}

std::vector<v1::SessionSummary> Client::list_sessions() const {
  std::vector<v1::SessionSummary> sessions;
  v1::ListSessionsRequest request;
  request.set_page_size(1000);
  do {
    const auto page = call(channel_, timed_context({}), &Stub::ListSessions, request);
    sessions.insert(sessions.end(), page.sessions().begin(), page.sessions().end());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return sessions;
}

v1::Session Client::update_session(const v1::Plant& plant, const std::vector<std::string>& fields,
                                   std::optional<std::uint64_t> expected_revision) const {
  v1::UpdateSessionRequest request;
  *request.mutable_plant() = plant;
  for (const std::string& field : fields) request.mutable_update_mask()->add_paths(field);
  if (expected_revision) request.set_expected_revision(*expected_revision);
  return call(channel_, timed_context(plant.name()), &Stub::UpdateSession, request).session();
}

void Client::delete_session(const std::string& name) const {
  v1::DeleteSessionRequest request;
  request.set_name(name);
  call(channel_, timed_context(name), &Stub::DeleteSession, request);
}

v1::Reply Client::solve(const v1::Plant& plant, const v1::Sample& sample) const {
  v1::SolveRequest request;
  *request.mutable_plant() = plant;
  *request.mutable_sample() = sample;
  const double time_limit = sample.has_time_limit() ? sample.time_limit() : plant.solver().time_limit();
  return call(channel_, timed_context({}, time_limit), &Stub::Solve, request).reply();
}

v1::Reply Client::step(const std::string& session, const v1::Sample& sample, const v1::Controller& controller) const {
  v1::StepRequest request;
  request.set_session(session);
  *request.mutable_sample() = sample;
  *request.mutable_controller() = controller;
  return call(channel_, timed_context(session, sample.time_limit()), &Stub::Step, request).reply();
}

Stream Client::control(const std::string& session, const v1::Controller& controller) const {
  v1::Open request;
  request.set_session(session);
  *request.mutable_controller() = controller;
  return open(request);
}

Stream Client::control(const v1::Plant& plant) const {
  v1::Open request;
  *request.mutable_plant() = plant;
  return open(request);
}

Stream Client::open(const v1::Open& open) const {
  auto call = std::make_unique<Stream::Call>();
  call->context = context(open.session());
  call->stream = Stub(channel_).Control(call->context.get());
  *call->request.mutable_open() = open;
  call->exchange();
  call->session = std::move(*call->response.mutable_opened());
  return Stream(std::move(call));
}

}  // namespace clqr::client
