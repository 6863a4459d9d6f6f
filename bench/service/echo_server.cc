// The floor of the service's benchmark: a gRPC server with clqr-server's transport settings and threads, which answers
// each message of any stream with recorded bytes. It parses nothing, solves nothing and builds no message.
//
// usage: echo_server FILE. The file holds length-delimited messages: the first answer of each stream, then the others,
// which are given in turn. The server prints its address when it is ready.
#include <google/protobuf/io/coded_stream.h>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <fstream>
#include <iostream>
#include <iterator>
#include <thread>
#include <vector>

#include "clqr/server/transport.h"

namespace {

using Answers = std::vector<grpc::ByteBuffer>;

Answers read_answers(const char* path) {
  std::ifstream file(path, std::ios::binary);
  const std::vector<std::uint8_t> bytes(std::istreambuf_iterator<char>(file), {});
  google::protobuf::io::CodedInputStream input(bytes.data(), bytes.size());
  Answers answers;
  std::string message;
  for (std::uint32_t size = 0; input.ReadVarint32(&size) && input.ReadString(&message, size);) {
    const grpc::Slice slice(message);
    answers.emplace_back(&slice, 1);
  }
  return answers;
}

class EchoStream {
 public:
  EchoStream(grpc::AsyncGenericService& service, grpc::ServerCompletionQueue& queue, const Answers& answers)
      : service_(service), queue_(queue), answers_(answers) {
    service.RequestCall(&context_, &stream_, &queue, &queue, this);
  }

  // Takes the next step, now that the last has completed.
  void proceed(bool ok) {
    if (phase_ == Phase::kAccepting && ok) new EchoStream(service_, queue_, answers_);
    if (phase_ == Phase::kFinishing || (phase_ == Phase::kAccepting && !ok)) {
      delete this;
    } else if (!ok) {
      phase_ = Phase::kFinishing;
      stream_.Finish(grpc::Status::OK, this);
    } else if (phase_ == Phase::kReading) {
      phase_ = Phase::kWriting;
      stream_.Write(answers_[next_], this);
      next_ = next_ % (answers_.size() - 1) + 1;
    } else {
      phase_ = Phase::kReading;
      stream_.Read(&request_, this);
    }
  }

 private:
  enum class Phase { kAccepting, kReading, kWriting, kFinishing };

  grpc::AsyncGenericService& service_;
  grpc::ServerCompletionQueue& queue_;
  const Answers& answers_;
  grpc::GenericServerContext context_;
  grpc::GenericServerAsyncReaderWriter stream_{&context_};
  grpc::ByteBuffer request_;
  Phase phase_ = Phase::kAccepting;
  std::size_t next_ = 0;
};

}  // namespace

int main(int argc, char** argv) {
  const Answers answers = argc == 2 ? read_answers(argv[1]) : Answers();
  if (answers.size() < 2) {
    std::cerr << "usage: echo_server FILE, where the file holds at least two length-delimited messages\n";
    return 2;
  }

  grpc::ServerBuilder builder;
  grpc::AsyncGenericService service;
  int port = 0;
  clqr::server::configure_transport(builder);
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  builder.RegisterAsyncGenericService(&service);
  std::vector<std::unique_ptr<grpc::ServerCompletionQueue>> queues(clqr::server::default_threads());
  for (auto& queue : queues) queue = builder.AddCompletionQueue();
  const auto server = builder.BuildAndStart();

  std::vector<std::jthread> threads;
  threads.reserve(queues.size());
  for (const auto& queue : queues) {
    threads.emplace_back([&] {
      new EchoStream(service, *queue, answers);
      void* stream = nullptr;
      for (bool ok = false; queue->Next(&stream, &ok);) static_cast<EchoStream*>(stream)->proceed(ok);
    });
  }
  std::cout << "127.0.0.1:" << port << '\n' << std::flush;
}
