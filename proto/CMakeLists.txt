set(protos clqr/v1/options.proto clqr/v1/plant.proto clqr/v1/sample.proto clqr/v1/control.proto)
list(TRANSFORM protos REPLACE "(.*)\\.proto" "${CMAKE_CURRENT_BINARY_DIR}/\\1.pb.cc" OUTPUT_VARIABLE sources)
list(APPEND sources ${CMAKE_CURRENT_BINARY_DIR}/clqr/v1/control.grpc.pb.cc)
list(TRANSFORM sources REPLACE "\\.cc$" ".h" OUTPUT_VARIABLE headers)

add_custom_command(
  OUTPUT ${sources} ${headers}
  COMMAND protobuf::protoc -I . --cpp_out=${CMAKE_CURRENT_BINARY_DIR} ${protos}
  COMMAND protobuf::protoc -I . --grpc_out=${CMAKE_CURRENT_BINARY_DIR}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> clqr/v1/control.proto
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS ${protos})
add_custom_target(clqr_proto_sources DEPENDS ${sources})

add_library(clqr_proto STATIC ${sources})
add_library(clqr::proto ALIAS clqr_proto)
set_target_properties(clqr_proto PROPERTIES UNITY_BUILD OFF)
add_dependencies(clqr_proto clqr_proto_sources)
target_include_directories(clqr_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
target_link_libraries(clqr_proto PUBLIC gRPC::grpc++ protobuf::libprotobuf)
