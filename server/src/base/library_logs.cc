// gRPC's lower levels are its traces, which print request headers and so tokens. Only its errors are passed on.

#include "clqr/server/library_logs.h"

#include <google/protobuf/stubs/common.h>
#include <grpc/support/log.h>
#include <grpcpp/version_info.h>

// Each library has given up its own log for Abseil's: Protobuf in 22, and later gRPC in 1.65.
#if GOOGLE_PROTOBUF_VERSION >= 4022000
#include <absl/log/globals.h>
#include <absl/log/initialize.h>
#include <absl/log/log_sink.h>
#include <absl/log/log_sink_registry.h>
#else
#include <google/protobuf/stubs/logging.h>
#endif

namespace clqr::server {

void divert_library_logs(LibraryReport report) {
  static const LibraryReport the_report = report;
#if GRPC_CPP_VERSION_MAJOR == 1 && GRPC_CPP_VERSION_MINOR < 65
  gpr_set_log_function([](gpr_log_func_args* line) {
    if (line->severity == GPR_LOG_SEVERITY_ERROR) the_report("grpc", line->message);
  });
#endif
#if GOOGLE_PROTOBUF_VERSION >= 4022000
  struct Sink : absl::LogSink {
    void Send(const absl::LogEntry& entry) override {
      const bool is_protobuf = entry.source_filename().find("protobuf") != absl::string_view::npos;
      if (entry.log_severity() >= absl::LogSeverity::kError)
        the_report(is_protobuf ? "protobuf" : "grpc", std::string(entry.text_message()));
    }
  };
  absl::InitializeLog();
  absl::SetStderrThreshold(absl::LogSeverityAtLeast::kFatal);
  absl::AddLogSink(new Sink);  // Never destroyed: gRPC's own threads may log while the process exits.
#else
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel, const char*, int, const std::string& message) {
    the_report("protobuf", message);
  });
#endif
}

}  // namespace clqr::server
