add_subdirectory(src/files)

add_library(clqr_client STATIC
  src/attempt.cc src/client.cc src/input_limits.cc src/link.cc src/loop.cc src/sample_check.cc src/tracker.cc)
add_library(clqr::client ALIAS clqr_client)
include(../core/safe/safe_input.cmake)
add_safe_input(clqr_client)
target_compile_features(clqr_client PUBLIC cxx_std_20)
target_include_directories(clqr_client PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(clqr_client PUBLIC clqr::proto PRIVATE clqr_files)

add_subdirectory(cli)
