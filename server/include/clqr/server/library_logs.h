#pragma once

#include <string_view>

namespace clqr::server {

using LibraryReport = void (*)(std::string_view library, std::string_view message);

// Keeps gRPC and Protobuf off standard error, and passes their faults on. Call it once, before either is used.
void divert_library_logs(LibraryReport report);

}  // namespace clqr::server
