// gRPC has a reflection service of its own, but that reads requests of any size from callers that nobody has checked.

#include <google/protobuf/descriptor.pb.h>

#include <algorithm>

#include "grpc/reflection/v1/reflection.pb.h"
#include "messages/wire.h"
#include "transport/routes.h"

namespace clqr::server {
namespace {

using google::protobuf::DescriptorPool;
using google::protobuf::FileDescriptor;
using Request = grpc::reflection::v1::ServerReflectionRequest;
using Response = grpc::reflection::v1::ServerReflectionResponse;

// With those that each queue awaits.
constexpr int kMaxStreams = 1000;

void report_absent(const std::string& subject, Response& response) {
  response.mutable_error_response()->set_error_code(grpc::NOT_FOUND);
  response.mutable_error_response()->set_error_message(subject + " is not known");
}

// The file, and then all that it imports.
void describe(const FileDescriptor* file, const std::string& subject, Response& response) {
  if (file == nullptr) return report_absent(subject, response);
  std::vector files{file};
  for (std::size_t next = 0; next < files.size(); ++next) {
    google::protobuf::FileDescriptorProto description;
    files[next]->CopyTo(&description);
    response.mutable_file_descriptor_response()->add_file_descriptor_proto(description.SerializeAsString());
    for (int i = 0; i < files[next]->dependency_count(); ++i) {
      const FileDescriptor* imported = files[next]->dependency(i);
      if (std::ranges::find(files, imported) == files.end()) files.push_back(imported);
    }
  }
}

Response answer(const Request& request) {
  const DescriptorPool& pool = *DescriptorPool::generated_pool();
  Response response;
  response.set_valid_host(request.host());
  *response.mutable_original_request() = request;
  switch (request.message_request_case()) {
    case Request::kListServices:
      for (const char* name : {kControlService, kHealthService, kReflectionService}) {
        response.mutable_list_services_response()->add_service()->set_name(name);
      }
      break;
    case Request::kFileByFilename:
      describe(pool.FindFileByName(request.file_by_filename()), "the file", response);
      break;
    case Request::kFileContainingSymbol:
      describe(pool.FindFileContainingSymbol(request.file_containing_symbol()), "the symbol", response);
      break;
    // No message of these services has extensions.
    case Request::kFileContainingExtension:
      report_absent("the extension", response);
      break;
    case Request::kAllExtensionNumbersOfType:
      response.mutable_all_extension_numbers_response()->set_base_type_name(request.all_extension_numbers_of_type());
      if (pool.FindMessageTypeByName(request.all_extension_numbers_of_type()) == nullptr) {
        report_absent("the type", response);
      }
      break;
    case Request::MESSAGE_REQUEST_NOT_SET:
      throw invalid("message_request is missing");
  }
  return response;
}

class ReflectionCall final : public Call {
 public:
  explicit ReflectionCall(const CallSlot& slot) : Call(slot) { ++streams; }
  ~ReflectionCall() override { --streams; }

 private:
  void on_start() override {
    if (streams > kMaxStreams) throw Refusal(grpc::RESOURCE_EXHAUSTED, "the server has too many reflection streams");
    read();
  }

  void on_request() override {
    if (request_size() > kSmallRequest) throw invalid("message_request is too long");
    const Response response = answer(decode<Request>(request()));
    drop_request();
    write(encode(response));
  }

  // Tools keep the stream open while their other calls last.
  void on_written() override { read(Patience::kEndless); }
  void on_no_more_requests() override { finish(grpc::Status::OK); }

  static inline std::atomic<int> streams = 0;
};

}  // namespace

std::vector<Route> reflection_routes() { return {{"ServerReflectionInfo", Role::kRead, make<ReflectionCall>}}; }

}  // namespace clqr::server
