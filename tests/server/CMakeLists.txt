find_package(nlohmann_json REQUIRED)

clqr_add_test(
  server_test
  SOURCES access_test.cc api.cc control_test.cc limits_test.cc one_controller_test.cc program_test.cc
          replicas_test.cc sessions_test.cc store_test.cc
  LIBRARIES clqr::proto clqr_test_support nlohmann_json::nlohmann_json)
target_compile_definitions(server_test PRIVATE CLQR_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
if(CLQR_SANITIZE)
  target_compile_definitions(server_test PRIVATE CLQR_SANITIZED)
endif()
target_precompile_headers(server_test PRIVATE <gmock/gmock.h> <grpcpp/grpcpp.h> <clqr/v1/control.grpc.pb.h>)
