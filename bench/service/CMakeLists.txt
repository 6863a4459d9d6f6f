find_package(fmt REQUIRED)

add_executable(echo_server echo_server.cc)
target_link_libraries(echo_server PRIVATE clqr::server)

add_executable(service_benchmark service_benchmark.cc)
target_link_libraries(service_benchmark PRIVATE clqr_files clqr_load clqr_test_support fmt::fmt)
target_compile_definitions(service_benchmark PRIVATE CLQR_EXAMPLES="${PROJECT_SOURCE_DIR}/examples"
                                                     CLQR_ECHO_SERVER="$<TARGET_FILE:echo_server>")
add_dependencies(service_benchmark echo_server)
set_target_properties(echo_server service_benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench/bin)
