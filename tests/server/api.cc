#include "tests/server/api.h"

#include <grpcpp/generic/generic_stub.h>

namespace clqr::test {
namespace {

v1::Plant discrete(const std::string& name, const v1::Matrix& a, const v1::Matrix& b, const v1::Matrix& q, double r,
                   double largest_input) {
  v1::Plant plant;
  plant.set_name(name);
  plant.mutable_model()->set_time(v1::TIME_BASE_DISCRETE);
  *plant.mutable_model()->mutable_a() = a;
  *plant.mutable_model()->mutable_b() = b;
  *plant.mutable_cost()->mutable_q() = q;
  *plant.mutable_cost()->mutable_r() = matrix(1, 1, {r});
  plant.mutable_limits()->mutable_input()->add_min(-largest_input);
  plant.mutable_limits()->mutable_input()->add_max(largest_input);
  return plant;
}

v1::Matrix diagonal(int size, double value) {
  v1::Matrix result = matrix(size, size, Numbers(size * size));
  for (int i = 0; i < size; ++i) result.set_values(i * size + i, value);
  return result;
}

}  // namespace

v1::Matrix matrix(int rows, int columns, const Numbers& values) {
  v1::Matrix result;
  result.set_rows(rows);
  result.set_columns(columns);
  result.mutable_values()->Add(values.begin(), values.end());
  return result;
}

v1::Plant toy(const std::string& name) {
  return discrete(name, matrix(2, 2, {1.1, 2, 0, 0.95}), matrix(2, 1, {0, 0.0787}), matrix(2, 2, {2, -2, -2, 2}), 2, 1);
}

v1::Plant tank(const std::string& name) { return tanks(name, 1); }

v1::Plant valve(const std::string& name) {
  v1::Plant plant = tank(name);
  plant.mutable_limits()->mutable_input_rate()->add_min(-0.1);
  plant.mutable_limits()->mutable_input_rate()->add_max(0.1);
  plant.set_offset_free(0.5);
  return plant;
}

v1::Plant tanks(const std::string& name, int states) {
  return discrete(name, diagonal(states, 0.9), matrix(states, 1, Numbers(states, 0.5)), diagonal(states, 1), 1, 5);
}

v1::Plant cart(const std::string& name) {
  return discrete(name, matrix(2, 2, {1, 1, 0, 1}), matrix(2, 1, {0.5, 1}), diagonal(2, 1), 1, 1e-4);
}

v1::Sample endless_sample(double time_limit) {
  v1::Sample result = sample({5000, 0});
  result.set_method(v1::METHOD_AFBS);
  result.set_cold(true);
  result.set_time_limit(time_limit);
  result.set_plan_steps(0);
  return result;
}

v1::Sample sample(const Numbers& state, const Numbers& previous_input) {
  v1::Sample result;
  result.mutable_state()->Add(state.begin(), state.end());
  result.mutable_previous_input()->Add(previous_input.begin(), previous_input.end());
  result.set_time_limit(30);
  return result;
}

v1::Sample numbered(v1::Sample sample, std::uint64_t sequence) {
  sample.set_sequence(sequence);
  return sample;
}

v1::Controller controller(const std::string& id, bool take_over) {
  v1::Controller result;
  result.set_id(id);
  result.set_take_over(take_over);
  return result;
}

Stream::Stream(v1::ControlService::Stub& stub, std::unique_ptr<grpc::ClientContext> context)
    : context_(std::move(context)), stream_(stub.Control(context_.get())) {}

Stream::~Stream() {
  if (stream_ == nullptr) return;
  context_->TryCancel();
  end();
}

bool Stream::send(const v1::ControlRequest& request) { return !status_ && stream_->Write(request); }

bool Stream::send(const v1::Sample& sample) {
  v1::ControlRequest request;
  *request.mutable_sample() = sample;
  return send(request);
}

void Stream::open(const v1::Open& open) {
  v1::ControlRequest request;
  *request.mutable_open() = open;
  v1::ControlResponse response;
  opened = {send(request) && stream_->Read(&response) ? grpc::Status::OK : end(), response.opened()};
}

v1::Reply Stream::receive() {
  v1::ControlResponse response;
  return !status_ && stream_->Read(&response) ? response.reply() : v1::Reply();
}

v1::Reply Stream::step(const v1::Sample& sample) {
  send(sample);
  return receive();
}

grpc::Status Stream::end() {
  if (status_) return *status_;
  for (v1::ControlResponse unread; stream_->Read(&unread);) continue;
  return status_.emplace(stream_->Finish());
}

grpc::Status Stream::close() {
  if (!status_) stream_->WritesDone();
  return end();
}

Api::Api(const ServerProcess& server, std::string token, const std::shared_ptr<grpc::ChannelCredentials>& credentials)
    : Api(server.address(), std::move(token), credentials) {}

Api::Api(const std::string& address, std::string token, const std::shared_ptr<grpc::ChannelCredentials>& credentials)
    : token_(std::move(token)) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  arguments.SetMaxReceiveMessageSize(-1);
  channel_ = grpc::CreateCustomChannel(address, credentials, arguments);
  stub_ = v1::ControlService::NewStub(channel_);
}

std::unique_ptr<grpc::ClientContext> Api::context() const {
  auto context = std::make_unique<grpc::ClientContext>();
  context->set_deadline(std::chrono::system_clock::now() + 4 * kPatience);
  if (!token_.empty()) context->AddMetadata("authorization", "Bearer " + token_);
  return context;
}

Result<v1::Session> Api::create(const v1::Plant& plant, bool validate_only) const {
  v1::CreateSessionRequest request;
  *request.mutable_plant() = plant;
  request.set_validate_only(validate_only);
  v1::CreateSessionResponse response;
  return {stub_->CreateSession(context().get(), request, &response), response.session()};
}

Result<v1::Session> Api::get(const std::string& name) const {
  v1::GetSessionRequest request;
  request.set_name(name);
  v1::GetSessionResponse response;
  return {stub_->GetSession(context().get(), request, &response), response.session()};
}

Result<v1::ListSessionsResponse> Api::list(int page_size, const std::string& page_token) const {
  v1::ListSessionsRequest request;
  request.set_page_size(page_size);
  request.set_page_token(page_token);
  v1::ListSessionsResponse response;
  return {stub_->ListSessions(context().get(), request, &response), response};
}

Result<v1::Session> Api::update(const v1::Plant& plant, const std::vector<std::string>& mask,
                                std::optional<std::uint64_t> expected_revision) const {
  v1::UpdateSessionRequest request;
  *request.mutable_plant() = plant;
  for (const std::string& path : mask) request.mutable_update_mask()->add_paths(path);
  if (expected_revision) request.set_expected_revision(*expected_revision);
  v1::UpdateSessionResponse response;
  return {stub_->UpdateSession(context().get(), request, &response), response.session()};
}

grpc::Status Api::erase(const std::string& name) const {
  v1::DeleteSessionRequest request;
  request.set_name(name);
  v1::DeleteSessionResponse response;
  return stub_->DeleteSession(context().get(), request, &response);
}

Result<v1::Reply> Api::step(const std::string& name, const v1::Sample& sample, const v1::Controller& by) const {
  v1::StepRequest request;
  request.set_session(name);
  *request.mutable_sample() = sample;
  *request.mutable_controller() = by;
  v1::StepResponse response;
  return {stub_->Step(context().get(), request, &response), response.reply()};
}

Result<v1::Reply> Api::solve(const v1::Plant& plant, const v1::Sample& sample) const {
  v1::SolveRequest request;
  *request.mutable_plant() = plant;
  *request.mutable_sample() = sample;
  v1::SolveResponse response;
  return {stub_->Solve(context().get(), request, &response), response.reply()};
}

Stream Api::stream() const { return {*stub_, context()}; }

Stream Api::open(const std::string& name, const v1::Controller& by) const {
  v1::Open open;
  open.set_session(name);
  *open.mutable_controller() = by;
  Stream result = stream();
  result.open(open);
  return result;
}

Stream Api::open(const v1::Plant& plant) const {
  v1::Open open;
  *open.mutable_plant() = plant;
  Stream result = stream();
  result.open(open);
  return result;
}

std::vector<std::string> Api::names(int page_size) const {
  std::vector<std::string> names;
  for (std::string token;;) {
    const auto page = list(page_size, token);
    EXPECT_THAT(page, Succeeds());
    for (const v1::SessionSummary& summary : page->sessions()) names.push_back(summary.name());
    token = page->next_page_token();
    if (token.empty()) return names;
  }
}

Result<std::vector<std::string>> Api::raw(const std::string& method, const std::vector<std::string>& requests,
                                          std::size_t count) const {
  grpc::CompletionQueue queue;
  const auto done = [&] {
    void* tag = nullptr;
    bool ok = false;
    return queue.Next(&tag, &ok) && ok;
  };
  const auto call_context = context();
  const auto call = grpc::GenericStub(channel_).PrepareCall(call_context.get(), method, &queue);
  call->StartCall(&queue);
  bool open = done();
  for (const std::string& request : requests) {
    if (!open) break;
    const grpc::Slice slice(request);
    call->Write(grpc::ByteBuffer(&slice, 1), &queue);
    open = done();
  }
  call->WritesDone(&queue);
  done();

  Result<std::vector<std::string>> result;
  while (result.value.size() < count) {
    grpc::ByteBuffer buffer;
    grpc::Slice slice;
    call->Read(&buffer, &queue);
    if (!done() || !buffer.DumpToSingleSlice(&slice).ok()) break;
    result.value.emplace_back(slice.begin(), slice.end());
  }
  const bool complete = result.value.size() == count;
  if (complete) call_context->TryCancel();
  grpc::Status status;
  call->Finish(&status, &queue);
  done();
  return {complete ? grpc::Status::OK : status, result.value};
}

bool logs(const ServerProcess& server, const std::string& words) {
  return eventually([&] { return server.log().find(words) != std::string::npos; });
}

std::pair<int, std::string> failed_start(std::vector<std::string> flags) {
  flags.insert(flags.begin(), server_program());
  const Process process(flags, {"CLQR_STORE=memory", "CLQR_LISTEN=127.0.0.1:0", "CLQR_METRICS_LISTEN=off"});
  return {process.wait(), process.errors()};
}

v1::Reply learn_disturbance(Stream& stream) {
  v1::Reply reply;
  double state = 0;
  double input = 0;
  for (int step = 0; step < 80; ++step) {
    reply = stream.step(sample({state}, {input}));
    if (reply.input().empty()) break;
    input = reply.input(0);
    state = 0.9 * state + 0.5 * input + kDisturbance;
  }
  EXPECT_THAT(reply, IsOptimal());
  EXPECT_NEAR(input, kInputAgainstDisturbance, 1e-6);
  return reply;
}

}  // namespace clqr::test
