find_package(OpenSSL REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(prometheus-cpp CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(ZLIB REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
find_library(CIVETWEB_LIBRARY civetweb REQUIRED)
pkg_check_modules(hiredis REQUIRED IMPORTED_TARGET hiredis)
pkg_check_modules(yaml REQUIRED IMPORTED_TARGET yaml-0.1)

set(protos clqr/store/v1/store.proto grpc/health/v1/health.proto grpc/reflection/v1/reflection.proto)
list(TRANSFORM protos PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/proto/ OUTPUT_VARIABLE proto_files)
list(TRANSFORM protos REPLACE "(.*)\\.proto$" "${CMAKE_CURRENT_BINARY_DIR}/\\1.pb.cc" OUTPUT_VARIABLE generated)
list(TRANSFORM generated REPLACE "\\.cc$" ".h" OUTPUT_VARIABLE generated_headers)
add_custom_command(
  OUTPUT ${generated} ${generated_headers}
  COMMAND protobuf::protoc -I proto -I ${PROJECT_SOURCE_DIR}/proto --cpp_out=${CMAKE_CURRENT_BINARY_DIR} ${protos}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS ${proto_files})
add_custom_target(clqr_server_proto_sources DEPENDS ${generated})
add_dependencies(clqr_proto_sources clqr_server_proto_sources)

# Messages as the core's types, and back.
add_library(clqr_messages STATIC src/messages/plant.cc src/messages/sample.cc src/messages/wire.cc)
target_include_directories(clqr_messages PUBLIC src)
target_link_libraries(clqr_messages PUBLIC clqr::core clqr::proto)

# The service, as both clqr-server and the clqr command run it.
add_library(
  clqr_server STATIC
  ${generated}
  src/base/library_logs.cc
  src/base/log.cc
  src/base/metrics.cc
  src/base/pool.cc
  src/sessions/arbiter.cc
  src/sessions/definition.cc
  src/sessions/law_charge.cc
  src/sessions/memory.cc
  src/sessions/ousted.cc
  src/sessions/registry.cc
  src/sessions/responder.cc
  src/sessions/session.cc
  src/sessions/store_sync.cc
  src/store/sqlite_store.cc
  src/store/store.cc
  src/transport/call.cc
  src/transport/handover.cc
  src/transport/health_calls.cc
  src/transport/queue.cc
  src/transport/reflection_calls.cc
  src/transport/routes.cc
  src/transport/sample_calls.cc
  src/transport/server.cc
  src/transport/session_calls.cc)
add_library(clqr::server ALIAS clqr_server)
add_dependencies(clqr_server clqr_server_proto_sources)
target_include_directories(clqr_server PUBLIC include)
target_include_directories(clqr_server SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_compile_definitions(clqr_server PRIVATE CLQR_VERSION="${PROJECT_VERSION}")
target_link_libraries(
  clqr_server
  PUBLIC clqr::proto
  PRIVATE absl::synchronization clqr_messages prometheus-cpp::core spdlog::spdlog SQLite::SQLite3 ZLIB::ZLIB)
foreach(part absl::log_globals absl::log_initialize absl::log_sink absl::log_sink_registry utf8_range::utf8_validity)
  target_link_libraries(clqr_server PRIVATE $<TARGET_NAME_IF_EXISTS:${part}>)
endforeach()
set_source_files_properties(${generated} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(
  clqr-server
  src/access/tls.cc
  src/access/tokens.cc
  src/access/watched_files.cc
  src/program/main.cc
  src/program/monitor.cc
  src/program/options.cc
  src/store/redis.cc
  src/store/redis_presence.cc
  src/store/redis_store.cc)
target_include_directories(clqr-server PRIVATE src)
target_compile_definitions(clqr-server PRIVATE CLQR_VERSION="${PROJECT_VERSION}")
target_link_libraries(clqr-server PRIVATE clqr::server CLI11::CLI11 ${CIVETWEB_LIBRARY} OpenSSL::SSL
                                          PkgConfig::hiredis PkgConfig::yaml)
# CLI11 is large, and runs once.
set_source_files_properties(src/program/options.cc PROPERTIES COMPILE_OPTIONS -O0)
